title: gr-uwbchan
version: 1.0 # of the manifest's format
brief: Ultra-wideband indoor radio channels, with a person holding the device
tags: [sdr, uwb, channel model, fading, ranging, hardware in the loop]
author: [The gr-uwbchan developers]
copyright_owner: [The gr-uwbchan developers]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: |-
  Emulates the measured rooms of Kovács et al., the IEEE 802.15.3a and 4a models, and rooms of
  your own, in a simulation or live between two radios.
