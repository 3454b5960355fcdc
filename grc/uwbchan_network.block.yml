# Written by scripts/generate.py.
id: uwbchan_network
label: UWB Network
category: '[UWB Channel]'
flags:
- python
parameters:
- id: source
  label: Network File
  dtype: file_open
  default: room.yaml
  hide: ${ 'none' if room is None else 'all' }
- id: room
  label: Network Dict
  dtype: raw
  default: None
  hide: ${ 'part' if room is None else 'none' }
- id: ports
  label: Ports (all antennas)
  dtype: int
  default: '2'
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: seed
  label: Seed
  dtype: raw
  default: ''
  hide: ${ 'part' if seed is None else 'none' }
- id: bursts
  label: Timed Bursts
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'Off'
  - 'On'
- id: settle_s
  label: Settle (s)
  dtype: raw
  default: None
  hide: ${ 'none' if bursts or settle_s is not None else 'all' }
- id: packet_key
  label: Length Tag
  dtype: string
  default: ''
  hide: ${ 'part' if bursts or packet_key else 'all' }
inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ ports }
- domain: message
  id: cmd
  optional: true
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ ports }
asserts:
- ${ 2 <= ports and (bursts or ports <= 16) }
- ${ 1e3 <= samp_rate <= 1e11 }
templates:
  imports: from gnuradio import uwbchan
  make: uwbchan.network_cc(source=${room or 'None'} or ${"'room.yaml'" if source in (repr(''), repr('room.yaml'))
    else source}, ports=${ports}, samp_rate=${samp_rate}, seed=${seed or 'None'}, bursts=${bursts or 'False'},
    settle_s=${settle_s or 'None'}, packet_key=${packet_key})
  callbacks:
  - self.${id}.set_field('source', ${room or 'None'} or ${"'room.yaml'" if source in (repr(''), repr('room.yaml'))
    else source})
  - self.${id}.set_field('seed', ${seed or 'None'})
  - self.${id}.set_field('samp_rate', ${samp_rate})
  - self.${id}.set_field('settle_s', ${settle_s or 'None'})
  - 'self.${id}.apply_fields(lambda: [${room or ''None''} or ${"''room.yaml''" if source in (repr(''''),
    repr(''room.yaml'')) else source}, ${seed or ''None''}, ${samp_rate}, ${settle_s or ''None''}])'
documentation: |
  A room full of radios: each node hears all the others, through reciprocal links that follow from their positions. This is our extension of the models.

  Ports:
      in, out: One of each for every antenna, in the order of the nodes. They run in lock step, and tags do not cross, unless Timed Bursts is on.
      cmd: A dict of settings to change, for one link (between), one node (node) or all, and with time_s or ramp_s if wanted. position and heading_deg move a node, or a person (person).

  Parameters:
      Network File: YAML with the nodes, their positions or routes, and the links' settings.
      Network Dict: The same as a dict, in place of the file. The flowgraph then runs from any folder, and positions, headings and live settings follow their variables.
      Timed Bursts: Each input takes bursts with a USRP's tags, and tx_time on its node's clock. Every other node gets each as a burst with packet_len and rx_time. An idle input holds nobody up.
      Seed: By default the file's, or else a fresh one.
      Settle (s): The time on the wall clock that nodes have to answer, so that bursts go in order of time and collide. By default they do so among three nodes or more. With 0 each goes alone, at once.
      Length Tag: The name of the bursts' length tag, if it is not packet_len.
file_format: 1
