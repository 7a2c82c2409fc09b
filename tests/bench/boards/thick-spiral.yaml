# Two turns of thick metal over lossy silicon, with an underpass.
format: 1
units: {length: um, frequency: GHz}
parameters: {thickness: 3}
box: {size: [160, 160], cells: [80, 80]}
layers:
  - {thickness: 200, eps_r: 11.9, sigma: 5}
  - {thickness: 6, eps_r: 4.1}
  - {thickness: 4, eps_r: 4.1}
  - {thickness: 7, eps_r: 4.1}
  - {thickness: 300, eps_r: 1}
metals:
  lower: {sigma: 3e7, thickness: 2, sheets: 2}
  upper: {sigma: 3e7, thickness: thickness, sheets: 2}
  plug: {sigma: 3e6}
traces:
  - {level: 3, metal: upper, polygon: [[0, 20], [116, 20], [140, 44], [140, 116], [116, 140],
     [44, 140], [20, 116], [20, 56], [40, 36], [110, 36], [124, 50], [124, 110], [110, 124],
     [50, 124], [36, 110], [36, 70], [48, 70], [48, 106], [54, 112], [106, 112], [112, 106],
     [112, 54], [106, 48], [44, 48], [32, 60], [32, 112], [48, 128], [112, 128], [128, 112],
     [128, 48], [112, 32], [0, 32]]}
  - {level: 2, metal: lower, rect: [0, 70, 48, 82]}
vias:
  - {from: 2, to: 3, metal: plug, rect: [38, 72, 46, 80]}
ports:
  - {level: 3, at: [0, 26]}
  - {level: 2, at: [0, 76]}
sweep: {list: [2]}
options: {deembed: false}
