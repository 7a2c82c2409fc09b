# A coplanar line with stitching vias, over a slotted plane and a whole one.
format: 1
units: {length: mm, frequency: GHz}
box: {size: [40, 30], cells: [800, 600]}
layers:
  - {thickness: 0.2, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 1, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 0.3, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 3, eps_r: 1}
metals:
  copper: {sigma: 5.8e7, thickness: 0.035}
traces:
  - {level: 1, metal: copper, rect: [0, 0, 40, 30]}
  - {level: 2, metal: copper, polygon: [[0, 0], [19.5, 0], [19.5, 22], [20.5, 22], [20.5, 0],
     [40, 0], [40, 30], [0, 30]]}
  - {level: 3, metal: copper, rect: [0, 0, 40, 14.4]}
  - {level: 3, metal: copper, rect: [0, 14.7, 40, 15.3]}
  - {level: 3, metal: copper, rect: [0, 15.6, 40, 30]}
vias:
  - {from: 1, to: 3, rect: [2, 12.5, 2.3, 12.8]}
  - {from: 1, to: 3, rect: [2, 17.2, 2.3, 17.5]}
  - {from: 1, to: 3, rect: [7, 12.5, 7.3, 12.8]}
  - {from: 1, to: 3, rect: [7, 17.2, 7.3, 17.5]}
  - {from: 1, to: 3, rect: [12, 12.5, 12.3, 12.8]}
  - {from: 1, to: 3, rect: [12, 17.2, 12.3, 17.5]}
  - {from: 1, to: 3, rect: [17, 12.5, 17.3, 12.8]}
  - {from: 1, to: 3, rect: [17, 17.2, 17.3, 17.5]}
  - {from: 1, to: 3, rect: [22, 12.5, 22.3, 12.8]}
  - {from: 1, to: 3, rect: [22, 17.2, 22.3, 17.5]}
  - {from: 1, to: 3, rect: [27, 12.5, 27.3, 12.8]}
  - {from: 1, to: 3, rect: [27, 17.2, 27.3, 17.5]}
  - {from: 1, to: 3, rect: [32, 12.5, 32.3, 12.8]}
  - {from: 1, to: 3, rect: [32, 17.2, 32.3, 17.5]}
  - {from: 1, to: 3, rect: [37, 12.5, 37.3, 12.8]}
  - {from: 1, to: 3, rect: [37, 17.2, 37.3, 17.5]}
ports:
  - {level: 3, at: [0, 15]}
  - {level: 3, at: [40, 15]}
sweep: {list: [3, 5]}
