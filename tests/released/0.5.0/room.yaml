version: 1
model: lab-fs
radio: dw1000-module
seed: 3
nodes:
  anchor: {position: [0, 0, 1.2], clock_ppm: -5}
  desk: {position: [4, 3, 1.2]}
  tag: {route: walk.txt, clock_ppm: 8}
links:
  - {between: [anchor, tag], model: paths.npz}
  - {between: [desk, tag], room_volume: 150}
