# The delays and powers of ITU-R M.1225's indoor office, channel A.
# The recommendation gives its taps a flat Doppler spectrum. On a walk, ours have Clarke's.
version: 1
base: tdl
title: ITU-R M.1225 indoor office A
parameters:
  delays_ns: [0, 50, 110, 170, 290, 310]
  powers_db: [0, -3, -10, -18, -26, -32]
