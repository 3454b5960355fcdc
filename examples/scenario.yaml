# A user walks away down a hallway, and the link degrades. Try it with
#   uwbchan apply IN OUT --samp-rate 20M --scenario scenario.yaml
version: 1
events:
  - {time_s: 0, model: lab-us, distance: 2, noise_voltage: 0.01}
  - {time_s: 1, model: haa-us}
  - {time_s: 1, distance: 6, attenuation_db: 10, ramp_s: 4}
  - {time_s: 6, noise_voltage: 0.2, ramp_s: 0.5}
  - {time_s: 7, redraw: true}
