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
  dtype: int
  default: '0'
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
- ${ 2 <= ports <= 16 }
- ${ 1e3 <= samp_rate <= 1e11 }
templates:
  imports: from gnuradio import uwbchan
  make: uwbchan.network_cc(${source}, ${samp_rate}, ports=${ports}, seed=${seed})
documentation: |
  A room full of radios: each node hears the sum of all the others, through reciprocal links that follow from their positions. This is our extension of the models.

  Ports:
      in, out: One of each for every antenna, in the order of the file's nodes. Tags do not cross.
      cmd: A dict of settings to change, for one link (between), one node (node) or all, and with time_s or ramp_s if wanted.

  Parameters:
      Network File: YAML with the nodes, their positions or routes, and the links' settings.
file_format: 1
