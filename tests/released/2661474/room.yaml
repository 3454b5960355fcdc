version: 1
model: lab-us
nodes:
  a: {position: [0, 0, 2.3], noise_voltage: 0.01}
  b: {position: [6, 4, 0.8], clock_ppm: -3}
  c: {position: [3, 0, 1], clock_ppm: 12}
links:
  - {between: [a, b], model: lab-fs, update_rate: 0}
events:
  - {time_s: 1e-4, between: [a, c], first_path_db: -15, ramp_s: 1e-4}
