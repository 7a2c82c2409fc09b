# A thick stepped line thirteen cells over half a ground plane, which two tubes tie to the floor.
format: 1
units: {length: mm, frequency: GHz}
box: {size: [1.2, 0.96], cells: [80, 64], top: open}
layers:
  - {thickness: 0.8, eps_r: 3.6, tan_delta: 0.01}
  - {thickness: 0.2, eps_r: 3.6, tan_delta: 0.01}
  - {thickness: 10, eps_r: 1}
metals:
  thick: {sigma: 5.8e7, thickness: 0.04, sheets: 2}
  foil: {sigma: 5.8e7, thickness: 0.018}
traces:
  - {level: 2, rect: [0, 0.36, 0.4, 0.6], metal: thick}
  - {level: 2, rect: [0.4, 0.44, 0.8, 0.52], metal: thick}
  - {level: 2, rect: [0.8, 0.36, 1.2, 0.6], metal: thick}
  - {level: 2, rect: [0.5, 0.16, 0.7, 0.36], metal: thick}
  - {level: 2, rect: [0.5, 0.6, 0.7, 0.8], metal: thick}
  - {level: 1, rect: [0.1, 0.14, 1.1, 0.82], metal: foil}
vias:
  - {from: 0, to: 2, rect: [0.53, 0.19, 0.67, 0.33], cells: ring, pads: cells}
  - {from: 0, to: 2, rect: [0.53, 0.63, 0.67, 0.77], cells: ring, pads: cells}
ports:
  - {level: 2, at: [0, 0.48]}
  - {level: 2, at: [1.2, 0.48]}
sweep: {list: [15]}
options: {deembed: false}
