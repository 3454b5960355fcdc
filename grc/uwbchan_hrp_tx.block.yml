# Written by scripts/generate.py.
id: uwbchan_hrp_tx
label: UWB Frame Transmitter
category: '[UWB Channel]'
flags:
- python
parameters:
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: mode
  label: Mode
  dtype: string
  options:
  - bprf
  - hprf
  default: bprf
  hide: ${ ('part' if mode == 'bprf' else 'none') if True else 'all' }
- id: channel
  label: Channel
  dtype: int
  options:
  - '0'
  - '1'
  - '2'
  - '3'
  - '4'
  - '5'
  - '6'
  - '7'
  - '8'
  - '9'
  - '10'
  - '11'
  - '12'
  - '13'
  - '14'
  - '15'
  default: '5'
  hide: ${ ('part' if channel == 5 else 'none') if True else 'all' }
- id: code
  label: Preamble Code
  dtype: int
  options:
  - '1'
  - '2'
  - '3'
  - '4'
  - '5'
  - '6'
  - '7'
  - '8'
  - '9'
  - '10'
  - '11'
  - '12'
  - '13'
  - '14'
  - '15'
  - '16'
  - '17'
  - '18'
  - '19'
  - '20'
  - '21'
  - '22'
  - '23'
  - '24'
  - '25'
  - '26'
  - '27'
  - '28'
  - '29'
  - '30'
  - '31'
  - '32'
  default: '9'
  hide: ${ ('part' if code == 9 else 'none') if True else 'all' }
- id: sync
  label: SYNC Symbols
  dtype: int
  options:
  - '16'
  - '24'
  - '32'
  - '48'
  - '64'
  - '96'
  - '128'
  - '256'
  - '512'
  - '1024'
  - '1536'
  - '2048'
  - '4096'
  default: '64'
  hide: ${ ('part' if sync == 64 else 'none') if True else 'all' }
- id: sfd
  label: SFD
  dtype: string
  options:
  - '0'
  - '1'
  - '2'
  - '3'
  - '4'
  - long
  - decawave
  - decawave16
  - decawave64
  default: '2'
  hide: part
- id: rate_mbps
  label: Data Rate (Mb/s)
  dtype: real
  options:
  - '0.11'
  - '0.85'
  - '6.81'
  - '7.8'
  - '27.24'
  - '31.2'
  default: '6.81'
  hide: ${ ('part' if rate_mbps == 6.81 else 'none') if True else 'all' }
- id: fast_phr
  label: Fast PHR
  dtype: bool
  options:
  - 'False'
  - 'True'
  default: 'False'
  hide: ${ ('part' if fast_phr == False else 'none') if mode != 'hprf' or fast_phr else 'all' }
- id: ranging
  label: Ranging Bit
  dtype: bool
  options:
  - 'False'
  - 'True'
  default: 'False'
  hide: ${ ('part' if ranging == False else 'none') if True else 'all' }
- id: fcs_bits
  label: FCS Bits
  dtype: int
  options:
  - '16'
  - '32'
  default: '16'
  hide: ${ ('part' if fcs_bits == 16 else 'none') if True else 'all' }
- id: sts
  label: STS Configuration
  dtype: int
  options:
  - '0'
  - '1'
  - '2'
  - '3'
  default: '0'
  category: STS
  hide: ${ ('part' if sts == 0 else 'none') if True else 'all' }
- id: sts_key
  label: STS Key
  dtype: string
  default: 14148674D1D336AAF86050A814EB220F
  category: STS
  hide: ${ ('part' if sts_key == '14148674D1D336AAF86050A814EB220F' else 'none') if sts else 'all' }
- id: sts_v
  label: STS V
  dtype: string
  default: 362EEB34C44FA8FBD37EC3CA1F9A3DE4
  category: STS
  hide: ${ ('part' if sts_v == '362EEB34C44FA8FBD37EC3CA1F9A3DE4' else 'none') if sts else 'all' }
- id: sts_segments
  label: STS Segments
  dtype: int
  options:
  - '1'
  - '2'
  - '3'
  - '4'
  default: '1'
  category: STS
  hide: ${ ('part' if sts_segments == 1 else 'none') if sts else 'all' }
- id: sts_length
  label: STS Length
  dtype: int
  options:
  - '16'
  - '32'
  - '64'
  - '128'
  - '256'
  - '512'
  - '1024'
  - '2048'
  default: '64'
  category: STS
  hide: ${ ('part' if sts_length == 64 else 'none') if sts else 'all' }
- id: sts_gap
  label: STS Gap
  dtype: int
  default: '0'
  category: STS
  hide: ${ ('part' if sts_gap == 0 else 'none') if sts_gap or (sts == 2 and mode == 'hprf') else 'all'
    }
- id: sts_gap_index
  label: STS Gap Index
  dtype: int
  default: '0'
  category: STS
  hide: ${ ('part' if sts_gap_index == 0 else 'none') if sts_gap_index or (sts == 2 and mode == 'hprf')
    else 'all' }
- id: sts_advance
  label: STS Counter Runs On
  dtype: bool
  options:
  - 'False'
  - 'True'
  default: 'False'
  category: STS
  hide: ${ ('part' if sts_advance == False else 'none') if sts or sts_advance else 'all' }
- id: extended_phr
  label: Extended PHR
  dtype: bool
  options:
  - 'False'
  - 'True'
  default: 'False'
  hide: ${ ('part' if extended_phr == False else 'none') if mode != 'hprf' or extended_phr else 'all'
    }
- id: add_fcs
  label: Add FCS
  dtype: bool
  options:
  - 'False'
  - 'True'
  default: 'True'
  hide: part
- id: gap_s
  label: Silence After (s)
  dtype: real
  default: 40e-6
  hide: part
inputs:
- domain: message
  id: pdus
outputs:
- domain: stream
  dtype: complex
asserts:
- ${ 499.2e6 <= samp_rate <= 1.59744e+10 }
- ${ (mode or 'bprf') != 'bprf' or code in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17,
  18, 19, 20, 21, 22, 23, 24) }
- ${ (mode or 'bprf') != 'bprf' or sync in (16, 32, 64, 128, 256, 512, 1024, 1536, 2048, 4096) }
- ${ (mode or 'bprf') != 'bprf' or rate_mbps in (0.11, 0.85, 6.81, 27.24) }
- ${ (mode or 'bprf') != 'hprf' or code in (25, 26, 27, 28, 29, 30, 31, 32) }
- ${ (mode or 'bprf') != 'hprf' or sync in (16, 24, 32, 48, 64, 96, 128, 256) }
- ${ (mode or 'bprf') != 'hprf' or rate_mbps in (6.81, 7.8, 27.24, 31.2) }
templates:
  imports: from gnuradio import uwbchan
  make: uwbchan.hrp_tx_c(${samp_rate}, uwbchan.hrp.Config(mode=${"'bprf'" if mode in (repr(''), repr('bprf'))
    else mode}, channel=${channel}, code=${code}, sync=${sync}, sfd=${"'2'" if sfd in (repr(''), repr('2'))
    else sfd}, rate_mbps=${rate_mbps}, fast_phr=${fast_phr or 'False'}, ranging=${ranging or 'False'},
    fcs_bits=${fcs_bits}, sts=${sts}, sts_key=${"'14148674D1D336AAF86050A814EB220F'" if sts_key in (repr(''),
    repr('14148674D1D336AAF86050A814EB220F')) else sts_key}, sts_v=${"'362EEB34C44FA8FBD37EC3CA1F9A3DE4'"
    if sts_v in (repr(''), repr('362EEB34C44FA8FBD37EC3CA1F9A3DE4')) else sts_v}, sts_segments=${sts_segments},
    sts_length=${sts_length}, sts_gap=${sts_gap}, sts_gap_index=${sts_gap_index}, sts_advance=${sts_advance
    or 'False'}, extended_phr=${extended_phr or 'False'}), add_fcs=${add_fcs or 'True'}, gap_s=${gap_s})
documentation: |
  Sends each PDU of bytes as an IEEE 802.15.4z HRP frame, in a tagged burst.

  Parameters:
      Mode: bprf or hprf
      Channel: 0 to 15, for the carrier and the pulse
      Preamble Code: 9 to 24, 1 to 8 for the 16 MHz PRF, or in hprf 25 to 32; by default 9, or 25
      SYNC Symbols: symbols in SYNC
      SFD: 0 to 4, long, decawave, decawave16 or decawave64
      Data Rate (Mb/s): 0.11, 0.85, 6.81 or 27.24; in hprf 6.81, 7.8, 27.24 or 31.2
      Fast PHR: bprf: the PHR goes at 6.81 Mb/s
      Ranging Bit: the PHR's ranging bit
      FCS Bits: 16 or 32
      STS Configuration: 0: no STS; 1: before the PHR; 2: after the payload; 3: in their place
      STS Key: 128 bits, in hex
      STS V: V with its counter, in hex
      STS Segments: 1 to 4
      STS Length: of a segment, in units of 512 chips: 16, 32, 64, ... 2048
      STS Gap: hprf with sts 2: more silence before it, 0 to 127 units of 4 chips
      STS Gap Index: hprf with sts 2: what the PHR calls that gap, 0 to 3
      STS Counter Runs On: V's counter runs on from frame to frame, as a DW3000's does
      Extended PHR: bprf: Decawave's PHR, for up to 1023 bytes
file_format: 1
