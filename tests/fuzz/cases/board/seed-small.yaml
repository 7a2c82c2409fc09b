format: 1
units: {length: mm, frequency: GHz}
box: {size: [4, 4], cells: [7, 5]}
layers: [&l {thickness: 1, eps_r: 2}, *l, *l]
metals: {m: {sigma: 1e7, thickness: 1, sheets: 3}}
traces: [{level: 1, polygon: [[0, 1], [3, 0.5], [4, 3], [0, 3]], metal: m}]
vias: [{from: 0, to: 3, rect: [2, 2, 3, 3], metal: m, wall: 0.1, cells: ring, pads: full}]
ports: [{level: 1, at: [0, 2]}, {level: 0, at: [2.5, 2.5], direction: z}]
sweep: {list: [40]}
