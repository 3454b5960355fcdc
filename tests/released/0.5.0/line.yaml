version: 1
base: tdl
parameters:
  delays_ns: [10, 40, 95]
  powers_db: [0, -3, -10]
  k_factor_db: 6
