# Written by scripts/generate.py.
id: uwbchan_monitor
label: UWB Monitor
category: '[UWB Channel]'
flags:
- python
- need_qt_gui
parameters:
- id: block_id
  label: Block ID
  dtype: string
  default: ''
  hide: ${ 'none' if block_id else 'part' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
templates:
  imports: from gnuradio import uwbchan
  make: |-
    uwbchan.monitor(self, ${block_id})
    ${gui_hint() % ('self.' + id)}
documentation: |
  Shows what a UWB Channel, Network or Radio Bridge is doing: its impulse response, frequency response, gain, levels and losses. A network has a map, on which you can drag its nodes and people. The monitor needs no connection.

  Parameters:
      Block ID: The block to watch. If it is empty, the monitor offers all in the flowgraph. View > Show All Block IDs shows them.
file_format: 1
