# A thick plate over a thin one, on 1 um cells.
format: 1
units: {length: um, frequency: GHz}
parameters: {film: 0.15}
box: {size: [64, 40], cells: [64, 40]}
layers:
  - {thickness: 50, eps_r: 12.9, tan_delta: 0.001}
  - {thickness: film, eps_r: 6.9}
  - {thickness: 500, eps_r: 1}
metals:
  thin: {rs: 0.02}
  thick: {sigma: 4.1e7, thickness: 2, sheets: 2}
traces:
  - {level: 1, rect: [0, 12, 20, 28], metal: thin}
  - {level: 1, rect: [30, 12, 64, 28], metal: thin}
  - {level: 2, rect: [0, 12, 20, 28], metal: thick}
  - {level: 2, rect: [20, 14, 54, 26], metal: thick}
vias:
  - {from: 1, to: 2, rect: [0, 12, 20, 28], cells: ring, pads: cells}
ports:
  - {level: 1, at: [0, 20]}
  - {level: 1, at: [64, 20]}
sweep: {list: [5]}
options: {deembed: false}
