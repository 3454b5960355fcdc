# Two fixed radios and one that is carried. `input` and `output` are for uwbchan bridge --network.
version: 1
model: lab-us
nodes:
  anchor: {position: [0, 0, 2.3], noise_voltage: 0.01, input: 2000, output: 2001}
  desk: {position: [6, 4, 0.8], noise_voltage: 0.01, clock_ppm: -3, input: 2010, output: 2011}
  tag:
    route:
      - {time_s: 0, position: [3, 0, 1]}
      - {time_s: 5, position: [8, 0, 1]}
      - {time_s: 11, position: [8, 6, 1]}
    noise_voltage: 0.01
    clock_ppm: 12
    input: 2020
    output: 2021
links:
  - {between: [anchor, desk], model: lab-fs, update_rate: 0}
  - {between: [anchor, tag], model: haa-us}
events:
  - {time_s: 4, between: [anchor, tag], first_path_db: -15, ramp_s: 0.5}
