# Written by scripts/generate.py.
id: uwbchan_sounder_source
label: UWB Sounder Source
category: '[UWB Channel]'
flags:
- python
parameters:
- id: order
  label: PN Order
  dtype: int
  default: '10'
outputs:
- domain: stream
  dtype: complex
asserts:
- ${ 5 <= order <= 16 }
templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import uwbchan
  make: blocks.vector_source_c(uwbchan.pn_sequence(${order}), True)
documentation: Repeats a PN sequence of 2^order - 1 chips, for a UWB Sounder Sink.
file_format: 1
