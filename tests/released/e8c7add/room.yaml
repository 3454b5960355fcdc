version: 1
model: lab-fs
room_volume: 150
radio: dw1000
seed: 3
nodes:
  anchor: {position: [0, 0, 2.3], clock_ppm: -5, antenna_delay_s: 1.0e-10}
  tag: {route: walk.csv, body_gap: 0.3, clock_ppm: 8}
