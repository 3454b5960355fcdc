version: 1
events:
  - {time_s: 0, distance: 2, noise_voltage: 0.01}
  - {time_s: 0.05, model: haa-us, redraw: true}
  - {time_s: 0.1, distance: 2.2, gain_db: -10, ramp_s: 0.15}
  - {time_s: 0.15, dynamics: walk, limit: 0.5}
