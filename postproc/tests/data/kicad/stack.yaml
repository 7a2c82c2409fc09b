# A line that changes sides through a clearance in a ground plane, with two return vias.
format: 1
units: {length: mm, frequency: GHz}
box: {crop: [100, -60, 112, -52], cells: [48, 32]}
layers:
  - {thickness: 2, eps_r: 1}
  - {thickness: 0.5, eps_r: 4.4}
  - {thickness: 0.5, eps_r: 4.4}
  - {thickness: 2, eps_r: 1}
metals:
  copper: {sigma: 5.8e7, thickness: 0.035}
traces:
  - {level: 1, file: board-B_Cu.gbr, metal: copper}
  - {level: 2, file: board-In1_Cu.gbr, metal: copper}
  - {level: 3, file: board-F_Cu.gbr, metal: copper}
vias:
  - {from: 1, to: 3, file: board.drl}
ports:
  - {level: 3, label: J1.1}
  - {level: 1, at: [112, -56]}
sweep: {list: [5]}
