# Written by scripts/generate.py.
id: uwbchan_bridge
label: UWB Radio Bridge
category: '[UWB Channel]'
flags:
- python
parameters:
- id: input
  label: Input Radio
  dtype: string
  default: soapy:driver=uhd
- id: output
  label: Output Radio
  dtype: string
  default: soapy:driver=uhd
- id: model
  label: Room
  dtype: string
  default: lab-us
  options:
  - lab-fs
  - lab-us
  - can-fs
  - can-us
  - haa-fs
  - haa-us
  - ieee3a-cm1
  - ieee3a-cm2
  - ieee3a-cm3
  - ieee3a-cm4
  - ieee4a-cm1
  - ieee4a-cm2
  - ieee4a-cm3
  - ieee4a-cm4
  - ieee4a-cm5
  - ieee4a-cm6
  - ieee4a-cm7
  - ieee4a-cm8
  - ieee4a-cm9
  - awgn
  option_labels:
  - Laboratory, free space
  - Laboratory, held by a user
  - Conference room, free space
  - Conference room, held by a user
  - Hallway, free space
  - Hallway, held by a user
  - 802.15.3a CM1, line of sight, 0-4 m
  - 802.15.3a CM2, no line of sight, 0-4 m
  - 802.15.3a CM3, no line of sight, 4-10 m
  - 802.15.3a CM4, extreme multipath
  - 802.15.4a CM1, home, line of sight
  - 802.15.4a CM2, home, no line of sight
  - 802.15.4a CM3, office, line of sight
  - 802.15.4a CM4, office, no line of sight
  - 802.15.4a CM5, outdoor, line of sight
  - 802.15.4a CM6, outdoor, no line of sight
  - 802.15.4a CM7, industrial, line of sight
  - 802.15.4a CM8, industrial, no line of sight
  - 802.15.4a CM9, farm or open snow
  - No fading
  hide: ${ 'all' if model_file else 'none' }
- id: model_file
  label: Room File
  dtype: file_open
  default: ''
  hide: ${ 'none' if model_file else 'part' }
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: input_freq
  label: Input Tuning (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if input_freq else 'part' }
  category: Radios
- id: output_freq
  label: Output Tuning (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if output_freq else 'part' }
  category: Radios
- id: input_antenna
  label: Input Antenna
  dtype: string
  default: ''
  hide: ${ 'none' if input_antenna else 'part' }
  category: Radios
- id: output_antenna
  label: Output Antenna
  dtype: string
  default: ''
  hide: ${ 'none' if output_antenna else 'part' }
  category: Radios
- id: input_bandwidth
  label: Input Bandwidth (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if input_bandwidth else 'part' }
  category: Radios
- id: output_bandwidth
  label: Output Bandwidth (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if output_bandwidth else 'part' }
  category: Radios
- id: input_channel
  label: Input Channel
  dtype: raw
  default: None
  hide: ${ 'none' if input_channel else 'part' }
  category: Radios
- id: output_channel
  label: Output Channel
  dtype: raw
  default: None
  hide: ${ 'none' if output_channel else 'part' }
  category: Radios
- id: input_agc
  label: Input AGC
  dtype: bool
  default: 'False'
  hide: ${ 'none' if input_agc else 'part' }
  category: Radios
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'Off'
  - 'On'
- id: clock_source
  label: Clock Source
  dtype: string
  default: ''
  hide: ${ 'none' if clock_source else 'part' }
  category: Radios
- id: latency_s
  label: Latency (s)
  dtype: raw
  default: None
  hide: ${ 'none' if latency_s else 'part' }
  category: Radios
- id: center_freq
  label: Carrier (Hz)
  dtype: raw
  default: ''
  hide: ${ 'part' if center_freq == None else 'none' }
- id: dynamics
  label: Dynamics
  dtype: string
  default: automatic
  options:
  - automatic
  - redraw
  - walk
  option_labels:
  - Automatic
  - Redraw (the paper's)
  - Walk (extension)
  hide: ${ 'part' if dynamics == 'automatic' else 'none' }
- id: noise_voltage
  label: Noise Voltage (RMS)
  dtype: real
  default: '0.0'
  hide: ${ 'part' if noise_voltage == 0.0 else 'none' }
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if snr_db == None else 'none' }
- id: attenuation_db
  label: Attenuation (dB)
  dtype: real
  default: '0.0'
  hide: ${ 'part' if attenuation_db == 0.0 else 'none' }
- id: distance
  label: Distance (m)
  dtype: raw
  default: None
  hide: ${ 'part' if distance == None else 'none' }
- id: path_loss
  label: Path Loss
  dtype: raw
  default: None
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - Automatic
  - 'On'
  - 'Off'
  hide: ${ 'part' if path_loss == None else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: ''
  hide: ${ 'part' if seed == None else 'none' }
- id: update_rate
  label: Redraw Rate (Hz)
  dtype: raw
  default: ''
  category: Fading
  hide: ${ 'all' if not (dynamics != 'walk' and (model_file or model != 'awgn') or scenario) else 'part'
    if update_rate == None else 'none' }
- id: speed
  label: Walking Speed (m/s)
  dtype: raw
  default: ''
  category: Fading
  hide: ${ 'all' if not (dynamics != 'redraw' and not packet_key and (model_file or model != 'awgn') or
    scenario) else 'part' if speed == None else 'none' }
- id: coherence_time
  label: Coherence Time (s)
  dtype: raw
  default: ''
  category: Fading
  hide: ${ 'all' if not ((model_file or model != 'awgn') or scenario) else 'part' if coherence_time ==
    None else 'none' }
- id: shadowing
  label: Shadowing
  dtype: bool
  default: 'True'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Fading
  hide: ${ 'part' if shadowing == True else 'none' }
- id: cluster_fading
  label: Cluster Fading
  dtype: string
  default: peak
  options:
  - peak
  - whole
  option_labels:
  - First ray of a cluster
  - Whole cluster
  category: Fading
  hide: ${ 'all' if not ((model_file or not str(model).startswith(('ieee', 'awgn'))) or scenario) else
    'part' if cluster_fading == 'peak' else 'none' }
- id: hold_clusters
  label: Hold Clusters
  dtype: bool
  default: 'False'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Fading
  hide: ${ 'all' if not (dynamics != 'walk' and (model_file or not str(model).startswith(('ieee', 'awgn')))
    or scenario) else 'part' if hold_clusters == False else 'none' }
- id: replay
  label: After a Measurement
  dtype: string
  default: automatic
  options:
  - automatic
  - loop
  - hold
  option_labels:
  - Automatic
  - Loop
  - Hold the last
  category: Fading
  hide: ${ 'all' if not (not (not model_file and model in ('lab-fs', 'lab-us', 'can-fs', 'can-us', 'haa-fs',
    'haa-us', 'ieee3a-cm1', 'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2', 'ieee4a-cm3',
    'ieee4a-cm4', 'ieee4a-cm5', 'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9', 'awgn')) or scenario)
    else 'part' if replay == 'automatic' else 'none' }
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0.0'
  category: Link
  hide: ${ 'part' if gain_db == 0.0 else 'none' }
- id: room_volume
  label: Room Volume (m³)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if room_volume == None else 'none' }
- id: body_angle_deg
  label: Body Angle (deg)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if body_angle_deg == None else 'none' }
- id: body_gap
  label: Body Gap (m)
  dtype: real
  default: '0.3'
  category: Link
  hide: ${ 'all' if not (body_angle_deg != None or scenario) else 'part' if body_gap == 0.3 else 'none'
    }
- id: first_path_db
  label: First Path Gain (dB)
  dtype: real
  default: '0.0'
  category: Link
  hide: ${ 'part' if first_path_db == 0.0 else 'none' }
- id: freq_offset
  label: Carrier Offset (Hz)
  dtype: real
  default: '0.0'
  category: Link
  hide: ${ 'part' if freq_offset == 0.0 else 'none' }
- id: path_loss_exponent
  label: Path Loss Exponent
  dtype: raw
  default: ''
  category: Link
  hide: ${ 'all' if not ((path_loss != False or tx_power_dbm != None) and (model_file or not str(model).startswith('ieee4a'))
    or scenario) else 'part' if path_loss_exponent == None else 'none' }
- id: tx_power_dbm
  label: Transmit Power (dBm)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if tx_power_dbm == None else 'none' }
- id: noise_figure_db
  label: Noise Figure (dB)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if noise_figure_db == None else 'none' }
- id: noise_seed
  label: Noise Seed
  dtype: raw
  default: None
  category: Link
  hide: ${ 'all' if not (snr_db != None or noise_voltage != 0 or noise_figure_db != None or interferer
    not in ('', 'None') or scenario) else 'part' if noise_seed == None else 'none' }
- id: signal_power
  label: Signal Power
  dtype: raw
  default: ''
  category: Link
  hide: ${ 'all' if not (snr_db != None or tx_power_dbm != None or rx_level_dbm != None or interferer
    not in ('', 'None') or scenario) else 'part' if signal_power == None else 'none' }
- id: limit
  label: Clip I and Q at
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if limit == None else 'none' }
- id: rx_level_dbm
  label: Received Level (dBm)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'part' if rx_level_dbm == None else 'none' }
- id: input_full_scale_dbm
  label: Input Full Scale (dBm)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'part' if input_full_scale_dbm == None else 'none' }
- id: output_full_scale_dbm
  label: Output Full Scale (dBm)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'part' if output_full_scale_dbm == None else 'none' }
- id: input_gain_db
  label: Input Radio's Gain (dB)
  dtype: raw
  default: None
  category: Radios
  hide: ${ 'part' if input_gain_db == None else 'none' }
- id: output_gain_db
  label: Output Radio's Gain (dB)
  dtype: raw
  default: None
  category: Radios
  hide: ${ 'part' if output_gain_db == None else 'none' }
- id: interferer
  label: Interferer
  dtype: string
  default: None
  options:
  - None
  - tone
  - noise
  option_labels:
  - None
  - Tone
  - Noise
  category: Bench
  hide: ${ 'part' if interferer == 'None' else 'none' }
- id: ci_db
  label: C/I (dB)
  dtype: real
  default: '0.0'
  category: Bench
  hide: ${ 'all' if not (interferer not in ('', 'None') or scenario) else 'part' if ci_db == 0.0 else
    'none' }
- id: interferer_offset_hz
  label: Interferer Offset (Hz)
  dtype: real
  default: '0.0'
  category: Bench
  hide: ${ 'all' if not (interferer not in ('', 'None') or scenario) else 'part' if interferer_offset_hz
    == 0.0 else 'none' }
- id: interferer_bandwidth
  label: Interferer Bandwidth (Hz)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'all' if not (interferer == 'noise' or scenario) else 'part' if interferer_bandwidth == None
    else 'none' }
- id: interferer_on_s
  label: Interferer On (s)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'all' if not (interferer not in ('', 'None') or scenario) else 'part' if interferer_on_s ==
    None else 'none' }
- id: interferer_period_s
  label: Interferer Period (s)
  dtype: raw
  default: None
  category: Bench
  hide: ${ 'all' if not (interferer not in ('', 'None') or scenario) else 'part' if interferer_period_s
    == None else 'none' }
- id: scenario
  label: Scenario File
  dtype: file_open
  default: ''
  category: Control
  hide: ${ 'part' if scenario == '' else 'none' }
- id: packet_key
  label: Packet Tag Key
  dtype: string
  default: ''
  category: Control
  hide: ${ 'part' if packet_key == '' else 'none' }
- id: align
  label: Align Untagged Streams
  dtype: bool
  default: 'False'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Control
  hide: ${ 'part' if align == False else 'none' }
- id: follow_rx_time
  label: Follow rx_time
  dtype: bool
  default: 'True'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Control
  hide: ${ 'part' if follow_rx_time == True else 'none' }
- id: buffer_size
  label: Buffer Size (samples)
  dtype: raw
  default: None
  category: Control
  hide: ${ 'part' if buffer_size == None else 'none' }
- id: engine
  label: Engine
  dtype: string
  default: auto
  options:
  - auto
  - native
  - numpy
  option_labels:
  - Automatic
  - C++
  - NumPy
  category: Control
  hide: ${ 'part' if engine == 'auto' else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  category: Control
  hide: ${ 'part' if threads == 1 else 'none' }
- id: variables
  label: Names
  dtype: raw
  default: dir()
  hide: all
inputs:
- domain: message
  id: cmd
  optional: true
asserts:
- ${ model_file or model in ('', 'lab-fs', 'lab-us', 'can-fs', 'can-us', 'haa-fs', 'haa-us', 'ieee3a-cm1',
  'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2', 'ieee4a-cm3', 'ieee4a-cm4', 'ieee4a-cm5',
  'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9', 'awgn') or '.' in model or ' else ' in model
  or model.partition('[')[0].partition('(')[0] in variables }
- ${ 1000 <= samp_rate <= 1e+11 }
- ${ center_freq is None or 0 <= center_freq <= 3e+11 }
- ${ 0 <= noise_voltage <= 1000000000 }
- ${ snr_db is None or -200 <= snr_db <= 200 }
- ${ 0 <= attenuation_db <= 200 }
- ${ distance is None or 0 <= distance <= 1000 }
- ${ seed is None or -1 <= seed }
- ${ update_rate is None or 0 <= update_rate <= 1000000000 }
- ${ speed is None or 0 <= speed <= 100 }
- ${ coherence_time is None or 0 <= coherence_time <= 1000000000 }
- ${ -200 <= gain_db <= 200 }
- ${ room_volume is None or room_volume == 'auto' or 1 <= room_volume <= 1000000000 }
- ${ body_angle_deg is None or -1e+06 <= body_angle_deg <= 1000000 }
- ${ 0 <= body_gap <= 2 }
- ${ -200 <= first_path_db <= 200 }
- ${ -5e+10 <= freq_offset <= 5e+10 }
- ${ path_loss_exponent is None or 0 <= path_loss_exponent <= 10 }
- ${ tx_power_dbm is None or -200 <= tx_power_dbm <= 100 }
- ${ noise_figure_db is None or 0 <= noise_figure_db <= 100 }
- ${ noise_seed is None or 0 <= noise_seed }
- ${ signal_power is None or 1e-50 <= signal_power <= 1e+50 }
- ${ limit is None or 1e-30 <= limit <= 1e+30 }
- ${ rx_level_dbm is None or -200 <= rx_level_dbm <= 100 }
- ${ input_full_scale_dbm is None or -200 <= input_full_scale_dbm <= 100 }
- ${ output_full_scale_dbm is None or -200 <= output_full_scale_dbm <= 100 }
- ${ input_gain_db is None or -100 <= input_gain_db <= 200 }
- ${ output_gain_db is None or -100 <= output_gain_db <= 200 }
- ${ -200 <= ci_db <= 200 }
- ${ -5e+10 <= interferer_offset_hz <= 5e+10 }
- ${ interferer_bandwidth is None or 0.1 <= interferer_bandwidth <= 1e+11 }
- ${ interferer_on_s is None or 0 <= interferer_on_s <= 10000000 }
- ${ interferer_period_s is None or 0 <= interferer_period_s <= 10000000 }
- ${ buffer_size is None or 0 <= buffer_size <= 16777216 }
- ${ 1 <= threads <= 64 }
- ${ (update_rate or 0) <= samp_rate }
- ${ abs(freq_offset) <= samp_rate / 2 }
- ${ snr_db is None or noise_voltage == 0 }
- ${ noise_figure_db is None or (snr_db is None and noise_voltage == 0) }
- ${ not path_loss or (distance or 0) >= 0.1 }
- ${ tx_power_dbm is None or (distance or 0) >= 0.1 or not (not model_file and model in ('lab-fs', 'lab-us',
  'can-fs', 'can-us', 'haa-fs', 'haa-us', 'ieee3a-cm1', 'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1',
  'ieee4a-cm2', 'ieee4a-cm3', 'ieee4a-cm4', 'ieee4a-cm5', 'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9',
  'awgn')) }
- ${ room_volume is None or distance != 0 }
- ${ body_angle_deg is None or not 0 < (center_freq or 0) < 8e+08 }
templates:
  imports: from gnuradio import uwbchan
  make: |-
    uwbchan.radio_bridge(
        model=<% text = model() or 'lab-us'; is_quoted = model == repr(model()); is_python = text.isidentifier() or text.endswith((')', ']')) or ' else ' in text; room = (text if is_python and text not in ('awgn',) else repr(text)) if is_quoted else model %>${room if model_file == repr('') else '%s or (%s)' % (model_file, room)},
        samp_rate=${samp_rate},
        center_freq=${center_freq or 'None'},
        dynamics=${'None' if dynamics in (repr(''), repr('automatic')) else dynamics},
        noise_voltage=${noise_voltage},
        snr_db=${snr_db or 'None'},
        attenuation_db=${attenuation_db},
        distance=${distance or 'None'},
        path_loss=${path_loss or 'None'},
        seed=${seed or 'None'},
        update_rate=${'None' if (update_rate or 'None') == 'None' else "(%s) if (%s) != 'walk' and ((%s) or (%s) != 'awgn') or (%s) else None" % (update_rate, dynamics or 'None', model_file or "''", model or "'lab-us'", scenario or "''")},
        speed=${'None' if (speed or 'None') == 'None' else "(%s) if (%s) != 'redraw' and not (%s) and ((%s) or (%s) != 'awgn') or (%s) else None" % (speed, dynamics or 'None', packet_key or "''", model_file or "''", model or "'lab-us'", scenario or "''")},
        coherence_time=${'None' if (coherence_time or 'None') == 'None' else "(%s) if ((%s) or (%s) != 'awgn') or (%s) else None" % (coherence_time, model_file or "''", model or "'lab-us'", scenario or "''")},
        shadowing=${shadowing or 'True'},
        cluster_fading=${"'peak'" if ("'peak'" if cluster_fading in (repr(''), repr('peak')) else cluster_fading) == "'peak'" else "(%s) if ((%s) or not str((%s)).startswith(('ieee', 'awgn'))) or (%s) else 'peak'" % (cluster_fading, model_file or "''", model or "'lab-us'", scenario or "''")},
        hold_clusters=${'False' if (hold_clusters or 'False') == 'False' else "(%s) if (%s) != 'walk' and ((%s) or not str((%s)).startswith(('ieee', 'awgn'))) or (%s) else False" % (hold_clusters, dynamics or 'None', model_file or "''", model or "'lab-us'", scenario or "''")},
        replay=${'None' if ('None' if replay in (repr(''), repr('automatic')) else replay) == 'None' else "(%s) if not (not (%s) and (%s) in ('lab-fs', 'lab-us', 'can-fs', 'can-us', 'haa-fs', 'haa-us', 'ieee3a-cm1', 'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2', 'ieee4a-cm3', 'ieee4a-cm4', 'ieee4a-cm5', 'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9', 'awgn')) or (%s) else None" % (replay, model_file or "''", model or "'lab-us'", scenario or "''")},
        gain_db=${gain_db},
        room_volume=${room_volume or 'None'},
        body_angle_deg=${body_angle_deg or 'None'},
        body_gap=${'0.3' if (body_gap) == '0.3' else '(%s) if (%s) != None or (%s) else 0.3' % (body_gap, body_angle_deg or 'None', scenario or "''")},
        first_path_db=${first_path_db},
        freq_offset=${freq_offset},
        path_loss_exponent=${'None' if (path_loss_exponent or 'None') == 'None' else "(%s) if ((%s) != False or (%s) != None) and ((%s) or not str((%s)).startswith('ieee4a')) or (%s) else None" % (path_loss_exponent, path_loss or 'None', tx_power_dbm or 'None', model_file or "''", model or "'lab-us'", scenario or "''")},
        tx_power_dbm=${tx_power_dbm or 'None'},
        noise_figure_db=${noise_figure_db or 'None'},
        noise_seed=${'None' if (noise_seed or 'None') == 'None' else "(%s) if (%s) != None or (%s) != 0 or (%s) != None or (%s) not in ('', 'None') or (%s) else None" % (noise_seed, snr_db or 'None', noise_voltage or '0.0', noise_figure_db or 'None', interferer or "'None'", scenario or "''")},
        signal_power=${'None' if (signal_power or 'None') == 'None' else "(%s) if (%s) != None or (%s) != None or (%s) != None or (%s) not in ('', 'None') or (%s) else None" % (signal_power, snr_db or 'None', tx_power_dbm or 'None', rx_level_dbm or 'None', interferer or "'None'", scenario or "''")},
        limit=${limit or 'None'},
        rx_level_dbm=${rx_level_dbm or 'None'},
        input_full_scale_dbm=${input_full_scale_dbm or 'None'},
        output_full_scale_dbm=${output_full_scale_dbm or 'None'},
        input_gain_db=${input_gain_db or 'None'},
        output_gain_db=${output_gain_db or 'None'},
        interferer=${"'None'" if interferer in (repr(''), repr('None')) else interferer},
        ci_db=${'0.0' if (ci_db) == '0.0' else "(%s) if (%s) not in ('', 'None') or (%s) else 0.0" % (ci_db, interferer or "'None'", scenario or "''")},
        interferer_offset_hz=${'0.0' if (interferer_offset_hz) == '0.0' else "(%s) if (%s) not in ('', 'None') or (%s) else 0.0" % (interferer_offset_hz, interferer or "'None'", scenario or "''")},
        interferer_bandwidth=${'None' if (interferer_bandwidth or 'None') == 'None' else "(%s) if (%s) == 'noise' or (%s) else None" % (interferer_bandwidth, interferer or "'None'", scenario or "''")},
        interferer_on_s=${'None' if (interferer_on_s or 'None') == 'None' else "(%s) if (%s) not in ('', 'None') or (%s) else None" % (interferer_on_s, interferer or "'None'", scenario or "''")},
        interferer_period_s=${'None' if (interferer_period_s or 'None') == 'None' else "(%s) if (%s) not in ('', 'None') or (%s) else None" % (interferer_period_s, interferer or "'None'", scenario or "''")},
        scenario=${scenario},
        packet_key=${packet_key},
        align=${align or 'False'},
        follow_rx_time=${follow_rx_time or 'True'},
        buffer_size=${buffer_size or 'None'},
        engine=${"'auto'" if engine in (repr(''), repr('auto')) else engine},
        threads=${threads},
        input=${"'soapy:driver=uhd'" if input in (repr(''), repr('soapy:driver=uhd')) else input},
        output=${"'soapy:driver=uhd'" if output in (repr(''), repr('soapy:driver=uhd')) else output},
        input_freq=${input_freq or 'None'},
        output_freq=${output_freq or 'None'},
        input_antenna=${input_antenna},
        output_antenna=${output_antenna},
        input_bandwidth=${input_bandwidth or 'None'},
        output_bandwidth=${output_bandwidth or 'None'},
        input_channel=${input_channel or 'None'},
        output_channel=${output_channel or 'None'},
        input_agc=${input_agc or 'False'},
        clock_source=${clock_source},
        latency_s=${latency_s or 'None'},)
    self.connect(self.${id})
  callbacks:
  - self.${id}.set_field('model', <% text = model() or 'lab-us'; is_quoted = model == repr(model()); is_python
    = text.isidentifier() or text.endswith((')', ']')) or ' else ' in text; room = (text if is_python
    and text not in ('awgn',) else repr(text)) if is_quoted else model %>${room if model_file == repr('')
    else '%s or (%s)' % (model_file, room)})
  - self.${id}.set_field('center_freq', ${center_freq or 'None'})
  - self.${id}.set_field('dynamics', ${'None' if dynamics in (repr(''), repr('automatic')) else dynamics})
  - self.${id}.set_field('noise_voltage', ${noise_voltage})
  - self.${id}.set_field('snr_db', ${snr_db or 'None'})
  - self.${id}.set_field('attenuation_db', ${attenuation_db})
  - self.${id}.set_field('distance', ${distance or 'None'})
  - self.${id}.set_field('path_loss', ${path_loss or 'None'})
  - self.${id}.set_field('seed', ${seed or 'None'})
  - self.${id}.set_field('update_rate', ${'None' if (update_rate or 'None') == 'None' else "(%s) if (%s)
    != 'walk' and ((%s) or (%s) != 'awgn') or (%s) else None" % (update_rate, dynamics or 'None', model_file
    or "''", model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('speed', ${'None' if (speed or 'None') == 'None' else "(%s) if (%s) != 'redraw'
    and not (%s) and ((%s) or (%s) != 'awgn') or (%s) else None" % (speed, dynamics or 'None', packet_key
    or "''", model_file or "''", model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('coherence_time', ${'None' if (coherence_time or 'None') == 'None' else "(%s)
    if ((%s) or (%s) != 'awgn') or (%s) else None" % (coherence_time, model_file or "''", model or "'lab-us'",
    scenario or "''")})
  - self.${id}.set_field('shadowing', ${shadowing or 'True'})
  - self.${id}.set_field('cluster_fading', ${"'peak'" if ("'peak'" if cluster_fading in (repr(''), repr('peak'))
    else cluster_fading) == "'peak'" else "(%s) if ((%s) or not str((%s)).startswith(('ieee', 'awgn')))
    or (%s) else 'peak'" % (cluster_fading, model_file or "''", model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('hold_clusters', ${'False' if (hold_clusters or 'False') == 'False' else "(%s)
    if (%s) != 'walk' and ((%s) or not str((%s)).startswith(('ieee', 'awgn'))) or (%s) else False" % (hold_clusters,
    dynamics or 'None', model_file or "''", model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('replay', ${'None' if ('None' if replay in (repr(''), repr('automatic')) else
    replay) == 'None' else "(%s) if not (not (%s) and (%s) in ('lab-fs', 'lab-us', 'can-fs', 'can-us',
    'haa-fs', 'haa-us', 'ieee3a-cm1', 'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2',
    'ieee4a-cm3', 'ieee4a-cm4', 'ieee4a-cm5', 'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9',
    'awgn')) or (%s) else None" % (replay, model_file or "''", model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('gain_db', ${gain_db})
  - self.${id}.set_field('room_volume', ${room_volume or 'None'})
  - self.${id}.set_field('body_angle_deg', ${body_angle_deg or 'None'})
  - self.${id}.set_field('body_gap', ${'0.3' if (body_gap) == '0.3' else '(%s) if (%s) != None or (%s)
    else 0.3' % (body_gap, body_angle_deg or 'None', scenario or "''")})
  - self.${id}.set_field('first_path_db', ${first_path_db})
  - self.${id}.set_field('freq_offset', ${freq_offset})
  - self.${id}.set_field('path_loss_exponent', ${'None' if (path_loss_exponent or 'None') == 'None' else
    "(%s) if ((%s) != False or (%s) != None) and ((%s) or not str((%s)).startswith('ieee4a')) or (%s)
    else None" % (path_loss_exponent, path_loss or 'None', tx_power_dbm or 'None', model_file or "''",
    model or "'lab-us'", scenario or "''")})
  - self.${id}.set_field('tx_power_dbm', ${tx_power_dbm or 'None'})
  - self.${id}.set_field('noise_figure_db', ${noise_figure_db or 'None'})
  - self.${id}.set_field('noise_seed', ${'None' if (noise_seed or 'None') == 'None' else "(%s) if (%s)
    != None or (%s) != 0 or (%s) != None or (%s) not in ('', 'None') or (%s) else None" % (noise_seed,
    snr_db or 'None', noise_voltage or '0.0', noise_figure_db or 'None', interferer or "'None'", scenario
    or "''")})
  - self.${id}.set_field('signal_power', ${'None' if (signal_power or 'None') == 'None' else "(%s) if
    (%s) != None or (%s) != None or (%s) != None or (%s) not in ('', 'None') or (%s) else None" % (signal_power,
    snr_db or 'None', tx_power_dbm or 'None', rx_level_dbm or 'None', interferer or "'None'", scenario
    or "''")})
  - self.${id}.set_field('limit', ${limit or 'None'})
  - self.${id}.set_field('rx_level_dbm', ${rx_level_dbm or 'None'})
  - self.${id}.set_field('input_full_scale_dbm', ${input_full_scale_dbm or 'None'})
  - self.${id}.set_field('output_full_scale_dbm', ${output_full_scale_dbm or 'None'})
  - self.${id}.set_field('input_gain_db', ${input_gain_db or 'None'})
  - self.${id}.set_field('output_gain_db', ${output_gain_db or 'None'})
  - self.${id}.set_field('interferer', ${"'None'" if interferer in (repr(''), repr('None')) else interferer})
  - self.${id}.set_field('ci_db', ${'0.0' if (ci_db) == '0.0' else "(%s) if (%s) not in ('', 'None') or
    (%s) else 0.0" % (ci_db, interferer or "'None'", scenario or "''")})
  - self.${id}.set_field('interferer_offset_hz', ${'0.0' if (interferer_offset_hz) == '0.0' else "(%s)
    if (%s) not in ('', 'None') or (%s) else 0.0" % (interferer_offset_hz, interferer or "'None'", scenario
    or "''")})
  - self.${id}.set_field('interferer_bandwidth', ${'None' if (interferer_bandwidth or 'None') == 'None'
    else "(%s) if (%s) == 'noise' or (%s) else None" % (interferer_bandwidth, interferer or "'None'",
    scenario or "''")})
  - self.${id}.set_field('interferer_on_s', ${'None' if (interferer_on_s or 'None') == 'None' else "(%s)
    if (%s) not in ('', 'None') or (%s) else None" % (interferer_on_s, interferer or "'None'", scenario
    or "''")})
  - self.${id}.set_field('interferer_period_s', ${'None' if (interferer_period_s or 'None') == 'None'
    else "(%s) if (%s) not in ('', 'None') or (%s) else None" % (interferer_period_s, interferer or "'None'",
    scenario or "''")})
  - self.${id}.set_field('packet_key', ${packet_key})
  - self.${id}.set_field('follow_rx_time', ${follow_rx_time or 'True'})
  - 'self.${id}.apply_fields(lambda: [<% text = model() or ''lab-us''; is_quoted = model == repr(model());
    is_python = text.isidentifier() or text.endswith(('')'', '']'')) or '' else '' in text; room = (text
    if is_python and text not in (''awgn'',) else repr(text)) if is_quoted else model %>${room if model_file
    == repr('''') else ''%s or (%s)'' % (model_file, room)}, ${center_freq or ''None''}, ${''None'' if
    dynamics in (repr(''''), repr(''automatic'')) else dynamics}, ${noise_voltage}, ${snr_db or ''None''},
    ${attenuation_db}, ${distance or ''None''}, ${path_loss or ''None''}, ${seed or ''None''}, ${''None''
    if (update_rate or ''None'') == ''None'' else "(%s) if (%s) != ''walk'' and ((%s) or (%s) != ''awgn'')
    or (%s) else None" % (update_rate, dynamics or ''None'', model_file or "''''", model or "''lab-us''",
    scenario or "''''")}, ${''None'' if (speed or ''None'') == ''None'' else "(%s) if (%s) != ''redraw''
    and not (%s) and ((%s) or (%s) != ''awgn'') or (%s) else None" % (speed, dynamics or ''None'', packet_key
    or "''''", model_file or "''''", model or "''lab-us''", scenario or "''''")}, ${''None'' if (coherence_time
    or ''None'') == ''None'' else "(%s) if ((%s) or (%s) != ''awgn'') or (%s) else None" % (coherence_time,
    model_file or "''''", model or "''lab-us''", scenario or "''''")}, ${shadowing or ''True''}, ${"''peak''"
    if ("''peak''" if cluster_fading in (repr(''''), repr(''peak'')) else cluster_fading) == "''peak''"
    else "(%s) if ((%s) or not str((%s)).startswith((''ieee'', ''awgn''))) or (%s) else ''peak''" % (cluster_fading,
    model_file or "''''", model or "''lab-us''", scenario or "''''")}, ${''False'' if (hold_clusters or
    ''False'') == ''False'' else "(%s) if (%s) != ''walk'' and ((%s) or not str((%s)).startswith((''ieee'',
    ''awgn''))) or (%s) else False" % (hold_clusters, dynamics or ''None'', model_file or "''''", model
    or "''lab-us''", scenario or "''''")}, ${''None'' if (''None'' if replay in (repr(''''), repr(''automatic''))
    else replay) == ''None'' else "(%s) if not (not (%s) and (%s) in (''lab-fs'', ''lab-us'', ''can-fs'',
    ''can-us'', ''haa-fs'', ''haa-us'', ''ieee3a-cm1'', ''ieee3a-cm2'', ''ieee3a-cm3'', ''ieee3a-cm4'',
    ''ieee4a-cm1'', ''ieee4a-cm2'', ''ieee4a-cm3'', ''ieee4a-cm4'', ''ieee4a-cm5'', ''ieee4a-cm6'', ''ieee4a-cm7'',
    ''ieee4a-cm8'', ''ieee4a-cm9'', ''awgn'')) or (%s) else None" % (replay, model_file or "''''", model
    or "''lab-us''", scenario or "''''")}, ${gain_db}, ${room_volume or ''None''}, ${body_angle_deg or
    ''None''}, ${''0.3'' if (body_gap) == ''0.3'' else ''(%s) if (%s) != None or (%s) else 0.3'' % (body_gap,
    body_angle_deg or ''None'', scenario or "''''")}, ${first_path_db}, ${freq_offset}, ${''None'' if
    (path_loss_exponent or ''None'') == ''None'' else "(%s) if ((%s) != False or (%s) != None) and ((%s)
    or not str((%s)).startswith(''ieee4a'')) or (%s) else None" % (path_loss_exponent, path_loss or ''None'',
    tx_power_dbm or ''None'', model_file or "''''", model or "''lab-us''", scenario or "''''")}, ${tx_power_dbm
    or ''None''}, ${noise_figure_db or ''None''}, ${''None'' if (noise_seed or ''None'') == ''None'' else
    "(%s) if (%s) != None or (%s) != 0 or (%s) != None or (%s) not in ('''', ''None'') or (%s) else None"
    % (noise_seed, snr_db or ''None'', noise_voltage or ''0.0'', noise_figure_db or ''None'', interferer
    or "''None''", scenario or "''''")}, ${''None'' if (signal_power or ''None'') == ''None'' else "(%s)
    if (%s) != None or (%s) != None or (%s) != None or (%s) not in ('''', ''None'') or (%s) else None"
    % (signal_power, snr_db or ''None'', tx_power_dbm or ''None'', rx_level_dbm or ''None'', interferer
    or "''None''", scenario or "''''")}, ${limit or ''None''}, ${rx_level_dbm or ''None''}, ${input_full_scale_dbm
    or ''None''}, ${output_full_scale_dbm or ''None''}, ${input_gain_db or ''None''}, ${output_gain_db
    or ''None''}, ${"''None''" if interferer in (repr(''''), repr(''None'')) else interferer}, ${''0.0''
    if (ci_db) == ''0.0'' else "(%s) if (%s) not in ('''', ''None'') or (%s) else 0.0" % (ci_db, interferer
    or "''None''", scenario or "''''")}, ${''0.0'' if (interferer_offset_hz) == ''0.0'' else "(%s) if
    (%s) not in ('''', ''None'') or (%s) else 0.0" % (interferer_offset_hz, interferer or "''None''",
    scenario or "''''")}, ${''None'' if (interferer_bandwidth or ''None'') == ''None'' else "(%s) if (%s)
    == ''noise'' or (%s) else None" % (interferer_bandwidth, interferer or "''None''", scenario or "''''")},
    ${''None'' if (interferer_on_s or ''None'') == ''None'' else "(%s) if (%s) not in ('''', ''None'')
    or (%s) else None" % (interferer_on_s, interferer or "''None''", scenario or "''''")}, ${''None''
    if (interferer_period_s or ''None'') == ''None'' else "(%s) if (%s) not in ('''', ''None'') or (%s)
    else None" % (interferer_period_s, interferer or "''None''", scenario or "''''")}, ${packet_key},
    ${follow_rx_time or ''True''}])'
documentation: |
  Runs an ultra-wideband indoor channel between two radios, at a fixed latency and with every lost sample counted. The samples do not pass through the flowgraph. The laboratory, conference room and hallway were measured by Kovács et al. over 2.5 GHz around 4.5 GHz, in free space and with a person holding the device. The IEEE 802.15.3a and 4a models are here too.

  Ports:
      cmd: A dict or a pair of settings to change, with time_s or ramp_s if wanted, or redraw.

  Radios:
      Input Radio, Output Radio: soapy: and SoapySDR's arguments, or a ZeroMQ address.
      Tuning: By default the carrier. Tune the two apart, or the output can feed the input.
      Bandwidth: Of the analogue filter, by default the sample rate.
      Clock Source: Such as external.
      Latency (s): From a sample's arrival to its leaving. By default one that holds.

  Parameters:
      Room: A built-in model, a file, or a variable that holds a model such as a uwbchan.DelayLine.
      Room File: A model file, measured responses or traced paths, in place of the Room.
      Sample Rate (S/s): Samples per second of the stream.
      Carrier (Hz): The radio frequency: by default that of the model's file, or else 4.5e9. A real stream gets the band-pass response around it, or with 0, its default, the low-pass response.
      Dynamics: redraw jumps between independent responses, as the paper does. walk moves smoothly, with Doppler. By default it is a walk if you give a speed.
      Noise Voltage (RMS): RMS of the added Gaussian noise, whose power is the square.
      SNR (dB): Sets the noise from the signal power and the mean channel gain, in place of the noise voltage. Fades, shadowing and the attenuation still lower the ratio.
      Attenuation (dB): Weakens the signal after the noise has been set, so it always lowers the SNR.
      Distance (m): Delays every ray by the time that light takes over this many metres.
      Path Loss: Attenuates by the distance: 802.15.4a models by their own law and shadowing, others as free space at 1 m and the exponent beyond. By default it is on if you give an exponent. A transmit power always turns it on.
      Seed: One seed always gives the same responses and noise. By default, or with -1, a fresh one is drawn.
      Redraw Rate (Hz): Responses per second of stream time, when redrawing: 39 by default. 0 holds one response.
      Walking Speed (m/s): The user's speed in a walk: 1 by default. 0 is a still channel.
      Coherence Time (s): Seconds that shadowing is held: 0.5 by default, or 0 in the IEEE models. When walking at 1 m/s, seconds in which shadowing and clusters change over: 0.5 by default.
      Shadowing: Slow log-normal fading of the whole response. Without it the rays have unit energy.
      Cluster Fading: What the cluster fading of the paper's models acts on: a cluster's first ray (peak) or all its rays (whole).
      Hold Clusters: In the paper's models, clusters keep their arrival times for as long as shadowing is held. Rays and cluster fades are still new in each response. A walk holds them anyway.
      After a Measurement: What follows the last response of a measured file, or the last time of traced paths: the first again (loop), or the last for ever (hold). By default responses loop, and paths hold.
      Gain (dB): Scales the output, such as to fit a DAC. The noise of an SNR or a noise figure is scaled too, so the ratio stays.
      Room Volume (m³): For two radios that see each other. The direct path is then steady, and the echoes' energy follows from the volume and the distance, which is 4 m unless you give one. auto, a network's default, takes the paper's for its free-space rooms. This is our extension.
      Body Angle (deg): Gives the user a body, and says where the other radio is: 0 is ahead, 90 to their left and 180 behind their back. Use it with a free-space room. This is our extension.
      Body Gap (m): From the body's surface to the antenna: 0.3 in the hand, 0.02 in a pocket.
      First Path Gain (dB): Gain of each response's first ray, without rescaling the others. Below 0, something is in the way.
      Carrier Offset (Hz): Shifts the signal by up to half the sample rate, with a continuous phase through changes and skips. Not for real streams.
      Path Loss Exponent: The n in a path loss of 10 n log10(distance): 2 by default. Not for a model with a law of its own, nor with a room volume.
      Transmit Power (dBm): The signal's mean power as it leaves the antenna. It turns path loss on, and the output's squared magnitude is then in mW, before the gain.
      Noise Figure (dB): Sets the noise to k x 290 K x this figure x the bandwidth, in mW, in place of the noise voltage. The gain scales it as it does the signal.
      Noise Seed: The noise's own seed, which is the seed by default. Two channels with one seed and two of these are the two directions of a link.
      Signal Power: Mean squared magnitude of the input, silence aside, to which the SNR, the C/I and levels in dBm refer. By default it is measured where that can be done, and is otherwise 1.
      Clip I and Q at: Clips I and Q of the output at plus and minus this value, as a DAC would, and counts the samples clipped.
      Received Level (dBm): The signal's mean level at the output, before fades and the attenuation, whatever the path loss. It leaves a noise voltage or a noise figure alone.
      Input Full Scale (dBm): The power at the sending device's connector that gives samples of magnitude 1. The counters and the monitor then show dBm.
      Output Full Scale (dBm): The power that samples of magnitude 1 give at the receiving device's connector. Levels in dBm then hold there. Without it, that power is 1 mW.
      Input Radio's Gain (dB): When it changes, the input's full scale and the signal power follow.
      Output Radio's Gain (dB): When it changes, the output's full scale follows.
      Interferer: A tone, a band of noise, or a recording, which is looped. It is added with the noise, and does not fade. This is our extension.
      C/I (dB): The signal's mean power over the interferer's while that is on, counted as the SNR is.
      Interferer Offset (Hz): From the carrier to the interferer's middle.
      Interferer Bandwidth (Hz): Of noise. By default it is as wide as the stream allows.
      Interferer On (s): For bursts: how long the interferer is on, from the start of each period.
      Interferer Period (s): From one burst's start to the next. The first starts at time 0.
      Scenario File: A YAML file of timed changes and ramps.
      Packet Tag Key: Draws a new response at each tag with this key, such as packet_len, and at no other time.
      Align Untagged Streams: Takes the filter's delay out from the first sample on. Otherwise that begins at the first tagged burst.
      Follow rx_time: Skips ahead when an rx_time tag shows that samples were lost.
      Buffer Size (samples): The least size that the block asks for its input and output buffers. By default 1 to 2 ms of samples, up to 65536, and no more than the block before it allows. 0 asks for nothing, which is slower.
      Engine: What runs the filter. auto takes native, and logs it when it has to fall back to numpy.
      Threads: How many threads the native engine uses for calls of 100 000 samples or more, up to one for each core. The output does not change. A block gets such long calls only with a larger buffer size.
file_format: 1
