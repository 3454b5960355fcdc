# Written by scripts/generate.py.
id: uwbchan_sounder_sink
label: UWB Sounder Sink
category: '[UWB Channel]'
flags:
- python
parameters:
- id: path
  label: File (.npz, .mat or .csv)
  dtype: file_save
  default: responses.npz
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: order
  label: PN Order
  dtype: int
  default: '10'
- id: averages
  label: Periods Averaged
  dtype: int
  default: '1'
- id: count
  label: Responses
  dtype: int
  default: '100'
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 4.5e9
inputs:
- domain: stream
  dtype: complex
asserts:
- ${ 1e3 <= samp_rate <= 1e11 }
- ${ 5 <= order <= 16 }
- ${ 1 <= averages <= 1000 }
- ${ count > 0 }
templates:
  imports: from gnuradio import uwbchan
  make: uwbchan.sounder_c(path=${"'responses.npz'" if path in (repr(''), repr('responses.npz')) else path},
    samp_rate=${samp_rate}, order=${order}, averages=${averages}, count=${count}, center_freq=${center_freq})
documentation: |
  Measures impulse responses and saves them for uwbchan analyze and uwbchan fit. Send a UWB Sounder Source of the same order.

  A period has 2^order - 1 samples, and must be at least twice as long as the echo. Each response takes one period for the echo to settle, then the periods averaged. The file is written when all the responses are in, or when the flowgraph stops.
file_format: 1
