# Board format 1: the sweep by list, which excludes the keys in board-1.yaml.
format: 1
units: {length: mil, frequency: MHz}
box: {size: [400, 200], cells: [8, 8]}
layers: [{thickness: 20, eps_r: 2}, {thickness: 40, eps_r: 1}]
traces: [{level: 1, rect: [0, 75, 400, 125]}]
ports: [{level: 1, at: [0, 100]}]
sweep: {list: [1500, 500, 1000]}
