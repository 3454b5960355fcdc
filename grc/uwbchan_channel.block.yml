# Written by scripts/generate.py.
id: uwbchan_channel
label: UWB Channel
category: '[UWB Channel]'
flags:
- python
parameters:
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
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 4.5e9
- id: noise_voltage
  label: Noise Voltage (RMS)
  dtype: real
  default: '0.0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: align
  label: Align Tags and Bursts
  dtype: bool
  default: 'False'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
- id: room_volume
  label: Room Volume (m³)
  dtype: raw
  default: None
  hide: ${ 'part' if room_volume is None else 'none' }
- id: body_angle_deg
  label: Body Angle (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if body_angle_deg is None else 'none' }
- id: body_gap
  label: Body Gap (m)
  dtype: real
  default: '0.3'
  hide: ${ 'part' if body_angle_deg is None else 'none' }
- id: dynamics
  label: Dynamics
  dtype: string
  default: redraw
  options:
  - redraw
  - walk
  option_labels:
  - Redraw (the paper's)
  - Walk (extension)
  category: Fading
  hide: ${ 'part' if dynamics == 'redraw' else 'none' }
- id: update_rate
  label: Redraw Rate (Hz)
  dtype: real
  default: '39.0'
  category: Fading
  hide: ${ 'all' if not (dynamics != 'walk') else 'part' if update_rate == 39.0 else 'none' }
- id: speed
  label: Walking Speed (m/s)
  dtype: real
  default: '1.0'
  category: Fading
  hide: ${ 'all' if not (dynamics == 'walk') else 'part' if speed == 1.0 else 'none' }
- id: coherence_time
  label: Coherence Time (s)
  dtype: real
  default: '0.5'
  category: Fading
  hide: ${ 'part' if coherence_time == 0.5 else 'none' }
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
  hide: ${ 'all' if not (not model.startswith('ieee')) else 'part' if cluster_fading == 'peak' else 'none'
    }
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
  hide: ${ 'all' if not (dynamics != 'walk' and not model.startswith('ieee')) else 'part' if hold_clusters
    == False else 'none' }
- id: replay
  label: After a Measurement
  dtype: string
  default: loop
  options:
  - loop
  - hold
  option_labels:
  - Loop
  - Hold the last
  category: Fading
  hide: ${ 'all' if not (model_file or model not in ('lab-fs', 'lab-us', 'can-fs', 'can-us', 'haa-fs',
    'haa-us', 'ieee3a-cm1', 'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2', 'ieee4a-cm3',
    'ieee4a-cm4', 'ieee4a-cm5', 'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9', 'awgn')) else
    'part' if replay == 'loop' else 'none' }
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0.0'
  category: Link
  hide: ${ 'part' if gain_db == 0.0 else 'none' }
- id: distance
  label: Distance (m)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if distance == None else 'none' }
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
- id: path_loss
  label: Path Loss
  dtype: bool
  default: 'False'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Link
  hide: ${ 'part' if path_loss == False else 'none' }
- id: path_loss_exponent
  label: Path Loss Exponent
  dtype: real
  default: '2.0'
  category: Link
  hide: ${ 'all' if not ((path_loss or tx_power_dbm is not None) and not model.startswith('ieee4a')) else
    'part' if path_loss_exponent == 2.0 else 'none' }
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
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if snr_db == None else 'none' }
- id: signal_power
  label: Signal Power
  dtype: real
  default: '1.0'
  category: Link
  hide: ${ 'all' if not (snr_db is not None or tx_power_dbm is not None) else 'part' if signal_power ==
    1.0 else 'none' }
- id: limit
  label: Clip I and Q at
  dtype: raw
  default: None
  category: Link
  hide: ${ 'part' if limit == None else 'none' }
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
- id: follow_rx_time
  label: Follow rx_time
  dtype: bool
  default: 'False'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'On'
  - 'Off'
  category: Control
  hide: ${ 'part' if follow_rx_time == False else 'none' }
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
- domain: stream
  dtype: complex
- domain: message
  id: cmd
  optional: true
outputs:
- domain: stream
  dtype: complex
- domain: message
  id: cir
  optional: true
asserts:
- ${ model_file or model in ('', 'lab-fs', 'lab-us', 'can-fs', 'can-us', 'haa-fs', 'haa-us', 'ieee3a-cm1',
  'ieee3a-cm2', 'ieee3a-cm3', 'ieee3a-cm4', 'ieee4a-cm1', 'ieee4a-cm2', 'ieee4a-cm3', 'ieee4a-cm4', 'ieee4a-cm5',
  'ieee4a-cm6', 'ieee4a-cm7', 'ieee4a-cm8', 'ieee4a-cm9', 'awgn') or '.' in model or ' else ' in model
  or model.partition('[')[0].partition('(')[0] in variables }
- ${ 1000 <= samp_rate <= 1e+11 }
- ${ center_freq is None or 0 <= center_freq <= 3e+11 }
- ${ 0 <= noise_voltage <= 1000000000 }
- ${ -1 <= seed }
- ${ room_volume is None or 1 <= room_volume <= 1000000000 }
- ${ body_angle_deg is None or -1e+06 <= body_angle_deg <= 1000000 }
- ${ 0 <= body_gap <= 2 }
- ${ 0 <= update_rate <= 1000000000 }
- ${ 0 <= speed <= 100 }
- ${ 0 <= coherence_time <= 1000000000 }
- ${ -200 <= gain_db <= 200 }
- ${ distance is None or 0 <= distance <= 1000 }
- ${ -200 <= first_path_db <= 200 }
- ${ -5e+10 <= freq_offset <= 5e+10 }
- ${ 0 <= path_loss_exponent <= 10 }
- ${ tx_power_dbm is None or -200 <= tx_power_dbm <= 100 }
- ${ noise_figure_db is None or 0 <= noise_figure_db <= 100 }
- ${ snr_db is None or -200 <= snr_db <= 200 }
- ${ 1e-30 <= signal_power <= 1e+18 }
- ${ limit is None or 1e-30 <= limit <= 1e+30 }
- ${ buffer_size is None or 0 <= buffer_size <= 16777216 }
- ${ 1 <= threads <= 64 }
- ${ update_rate <= samp_rate }
- ${ abs(freq_offset) <= samp_rate / 2 }
- ${ snr_db is None or noise_voltage == 0 }
- ${ noise_figure_db is None or (snr_db is None and noise_voltage == 0) }
- ${ not path_loss or (distance or 0) >= 0.1 }
- ${ tx_power_dbm is None or (distance or 0) >= 0.1 }
- ${ room_volume is None or distance != 0 }
- ${ body_angle_deg is None or not 0 < center_freq < 8e+08 }
templates:
  imports: from gnuradio import uwbchan
  make: |-
    uwbchan.channel_cc(
        model=<% text = model() or 'lab-us'; is_quoted = model == repr(model()); is_python = text.isidentifier() or text.endswith((')', ']')) or ' else ' in text; room = (text if is_python and text not in ('awgn',) else repr(text)) if is_quoted else model %>${room if model_file == repr('') else '%s or (%s)' % (model_file, room)},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        noise_voltage=${noise_voltage},
        seed=${seed},
        align=${align or 'False'},
        room_volume=${room_volume or 'None'},
        body_angle_deg=${body_angle_deg or 'None'},
        body_gap=${body_gap},
        dynamics=${dynamics if dynamics != repr('') else repr('redraw')},
        update_rate=${update_rate},
        speed=${speed},
        coherence_time=${coherence_time},
        shadowing=${shadowing or 'True'},
        cluster_fading=${cluster_fading if cluster_fading != repr('') else repr('peak')},
        hold_clusters=${hold_clusters or 'False'},
        replay=${replay if replay != repr('') else repr('loop')},
        gain_db=${gain_db},
        distance=${distance or 'None'},
        first_path_db=${first_path_db},
        freq_offset=${freq_offset},
        path_loss=${path_loss or 'False'},
        path_loss_exponent=${path_loss_exponent},
        tx_power_dbm=${tx_power_dbm or 'None'},
        noise_figure_db=${noise_figure_db or 'None'},
        snr_db=${snr_db or 'None'},
        signal_power=${signal_power},
        limit=${limit or 'None'},
        scenario=${scenario},
        packet_key=${packet_key},
        follow_rx_time=${follow_rx_time or 'False'},
        buffer_size=${buffer_size or 'None'},
        engine=${engine if engine != repr('') else repr('auto')},
        threads=${threads},
        log_errors=True)
  callbacks:
  - self.${id}.set_field('model', <% text = model() or 'lab-us'; is_quoted = model == repr(model()); is_python
    = text.isidentifier() or text.endswith((')', ']')) or ' else ' in text; room = (text if is_python
    and text not in ('awgn',) else repr(text)) if is_quoted else model %>${room if model_file == repr('')
    else '%s or (%s)' % (model_file, room)})
  - self.${id}.set_field('samp_rate', ${samp_rate})
  - self.${id}.set_field('center_freq', ${center_freq})
  - self.${id}.set_field('noise_voltage', ${noise_voltage})
  - self.${id}.set_field('seed', ${seed})
  - self.${id}.set_field('room_volume', ${room_volume or 'None'})
  - self.${id}.set_field('body_angle_deg', ${body_angle_deg or 'None'})
  - self.${id}.set_field('body_gap', ${body_gap})
  - self.${id}.set_field('dynamics', ${dynamics if dynamics != repr('') else repr('redraw')})
  - self.${id}.set_field('update_rate', ${update_rate})
  - self.${id}.set_field('speed', ${speed})
  - self.${id}.set_field('coherence_time', ${coherence_time})
  - self.${id}.set_field('shadowing', ${shadowing or 'True'})
  - self.${id}.set_field('cluster_fading', ${cluster_fading if cluster_fading != repr('') else repr('peak')})
  - self.${id}.set_field('hold_clusters', ${hold_clusters or 'False'})
  - self.${id}.set_field('replay', ${replay if replay != repr('') else repr('loop')})
  - self.${id}.set_field('gain_db', ${gain_db})
  - self.${id}.set_field('distance', ${distance or 'None'})
  - self.${id}.set_field('first_path_db', ${first_path_db})
  - self.${id}.set_field('freq_offset', ${freq_offset})
  - self.${id}.set_field('path_loss', ${path_loss or 'False'})
  - self.${id}.set_field('path_loss_exponent', ${path_loss_exponent})
  - self.${id}.set_field('tx_power_dbm', ${tx_power_dbm or 'None'})
  - self.${id}.set_field('noise_figure_db', ${noise_figure_db or 'None'})
  - self.${id}.set_field('snr_db', ${snr_db or 'None'})
  - self.${id}.set_field('signal_power', ${signal_power})
  - self.${id}.set_field('limit', ${limit or 'None'})
  - self.${id}.set_field('packet_key', ${packet_key})
  - self.${id}.set_field('follow_rx_time', ${follow_rx_time or 'False'})
  - 'self.${id}.apply_fields(lambda: [<% text = model() or ''lab-us''; is_quoted = model == repr(model());
    is_python = text.isidentifier() or text.endswith(('')'', '']'')) or '' else '' in text; room = (text
    if is_python and text not in (''awgn'',) else repr(text)) if is_quoted else model %>${room if model_file
    == repr('''') else ''%s or (%s)'' % (model_file, room)}, ${samp_rate}, ${center_freq}, ${noise_voltage},
    ${seed}, ${room_volume or ''None''}, ${body_angle_deg or ''None''}, ${body_gap}, ${dynamics if dynamics
    != repr('''') else repr(''redraw'')}, ${update_rate}, ${speed}, ${coherence_time}, ${shadowing or
    ''True''}, ${cluster_fading if cluster_fading != repr('''') else repr(''peak'')}, ${hold_clusters
    or ''False''}, ${replay if replay != repr('''') else repr(''loop'')}, ${gain_db}, ${distance or ''None''},
    ${first_path_db}, ${freq_offset}, ${path_loss or ''False''}, ${path_loss_exponent}, ${tx_power_dbm
    or ''None''}, ${noise_figure_db or ''None''}, ${snr_db or ''None''}, ${signal_power}, ${limit or ''None''},
    ${packet_key}, ${follow_rx_time or ''False''}])'
documentation: |
  Passes complex baseband through an ultra-wideband indoor channel. The laboratory, conference room and hallway were measured by Kovács et al. over 2.5 GHz around 4.5 GHz, in free space and with a person holding the device. The IEEE 802.15.3a and 4a models are here too.

  Ports:
      in, out: As many samples come out as go in. Tags move with the signal, by the filter's delay (16 samples up to 2.5 GS/s). With Align they stay on their samples, and tagged bursts come out whole. A uwb_cir tag marks each new response.
      cmd: A dict or a pair of settings to change, or redraw. A uwb_cmd stream tag does the same at its sample.
      cir: A PDU of each response's taps, with its index, shadowing, delay spread and first path.

  Parameters:
      Room: A built-in model, a file, or a variable that holds a model such as a uwbchan.DelayLine.
      Room File: A model file, measured responses or traced paths, in place of the Room.
      Sample Rate (S/s): Samples per second of the stream.
      Carrier (Hz): The radio frequency: 4.5e9 by default, or that of traced paths. For a real stream it is 0 by default, which gives the low-pass response; a carrier gives the band-pass response around it.
      Noise Voltage (RMS): RMS of the added Gaussian noise, whose power is the square.
      Seed: One seed always gives the same responses and noise. -1 draws a fresh one and logs it.
      Align Tags and Bursts: Takes the filter's delay out, so that tags stay on their samples and a tagged burst comes out whole and at once. For packet modems and radios' bursts.
      Room Volume (m³): Give the room's volume for two radios that see each other. The direct path is then steady, and the echoes' energy follows from the volume and the distance, which is 4 m unless you give one. This is our extension.
      Body Angle (deg): Gives the user a body, and says where the other radio is: 0 is ahead, 90 to their left and 180 behind their back. Use it with a free-space room. This is our extension.
      Body Gap (m): From the body's surface to the antenna: 0.3 in the hand, 0.02 in a pocket.
      Dynamics: redraw jumps between independent responses, as the paper does. walk moves smoothly, with Doppler.
      Redraw Rate (Hz): Responses per second of stream time, when redrawing. 0 holds one response.
      Walking Speed (m/s): The user's speed, when walking. 0 is a still channel.
      Coherence Time (s): Seconds that shadowing is held. When walking at 1 m/s, seconds in which shadowing and clusters change over.
      Shadowing: Slow log-normal fading of the whole response. Without it the rays have unit energy.
      Cluster Fading: What the cluster fading of the paper's models acts on: a cluster's first ray (peak) or all its rays (whole).
      Hold Clusters: In the paper's models, clusters keep their arrival times for as long as shadowing is held. Rays and cluster fades are still new in each response. A walk holds them anyway.
      After a Measurement: What follows the last response of a measured file, or the last time of traced paths: the first again (loop), or the last for ever (hold).
      Gain (dB): Fixed gain after the taps, before the noise.
      Distance (m): Delays every ray by the time that light takes over this many metres.
      First Path Gain (dB): Gain of each response's first ray, without rescaling the others. Below 0, something is in the way.
      Carrier Offset (Hz): Shifts the signal by up to half the sample rate, with a continuous phase through changes and skips. Not for real streams.
      Path Loss: Attenuates by the distance: 802.15.4a models by their own law and shadowing, others as free space at 1 m and the exponent beyond.
      Path Loss Exponent: The n in a path loss of 10 n log10(distance), for models with no law of their own. It is not used with a room volume.
      Transmit Power (dBm): An input whose mean power is the signal power leaves the antenna at this level. It turns path loss on, and the output's squared magnitude is then in mW, before the gain.
      Noise Figure (dB): Sets the noise to k x 290 K x this figure x the bandwidth, in mW, in place of the noise voltage. The gain scales it as it does the signal.
      SNR (dB): Sets the noise from the signal power and the mean channel gain, in place of the noise voltage. Fades and shadowing still lower the ratio.
      Signal Power: Mean squared magnitude of the input, silence aside, to which the SNR and the transmit power refer. An input that is over 10 dB from it gets a warning.
      Clip I and Q at: Clips I and Q of the output at plus and minus this value, as a DAC would, and counts the samples clipped.
      Scenario File: A YAML file of timed changes and ramps.
      Packet Tag Key: Draws a new response at each tag with this key, such as packet_len, and at no other time.
      Follow rx_time: Skips ahead when an rx_time tag shows that samples were lost.
      Buffer Size (samples): The least size that the block asks for its input and output buffers. By default 1 to 2 ms of samples, up to 65536, and no more than the block before it allows. 0 asks for nothing, which is slower.
      Engine: What runs the filter. auto takes native, and logs it when it has to fall back to numpy.
      Threads: How many threads the native engine uses for calls of 100 000 samples or more, up to one for each core. The output does not change. A block gets such long calls only with a larger buffer size.
file_format: 1
