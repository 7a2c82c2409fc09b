# A grounded coplanar line of three sheets between via walls, on cells five times as long as wide.
format: 1
units: {length: mm, frequency: GHz}
box: {size: [3, 2.5], cells: [24, 100], bottom: open, top: open}
layers:
  - {thickness: 1, eps_r: 1}
  - {thickness: 0.1, eps_r: 3.5, tan_delta: 0.003}
  - {thickness: 1, eps_r: 1}
metals:
  thick: {sigma: 5.8e7, thickness: 0.035, sheets: 3}
  foil: {sigma: 5.8e7, thickness: 0.035}
traces:
  - {level: 2, rect: [0, 1.125, 3, 1.375], metal: thick}
  - {level: 2, rect: [0, 0, 3, 0.9], metal: thick}
  - {level: 2, rect: [0, 1.6, 3, 2.5], metal: thick}
  - {level: 1, rect: [0, 0, 3, 1.175], metal: foil}
  - {level: 1, rect: [0, 1.325, 3, 2.5], metal: foil}
vias:
  - {from: 1, to: 2, rect: [0, 0.3, 3, 0.7], cells: ring, pads: cells}
  - {from: 1, to: 2, rect: [0, 1.8, 3, 2.2], cells: ring, pads: cells}
ports:
  - {level: 2, at: [0, 1.25]}
  - {level: 2, at: [3, 1.25]}
sweep: {list: [8]}
options: {deembed: false}
