# A line dives through a wide clearance in a plane, with a ground via beside it.
format: 1
units: {length: mm, frequency: GHz}
box: {size: [9.6, 8], cells: [96, 80]}
layers:
  - {thickness: 0.5, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 0.5, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 0.2, eps_r: 4.2, tan_delta: 0.02}
  - {thickness: 3, eps_r: 1}
traces:
  - {level: 2, rect: [0, 0, 4, 8]}
  - {level: 2, rect: [5.6, 0, 9.6, 8]}
  - {level: 2, rect: [4, 0, 5.6, 3.2]}
  - {level: 2, rect: [4, 4.8, 5.6, 8]}
  - {level: 3, rect: [0, 3.8, 5, 4.2]}
  - {level: 1, rect: [4.6, 3.8, 9.6, 4.2]}
vias:
  - {from: 1, to: 3, rect: [4.7, 3.9, 4.9, 4.1]}
  - {from: 0, to: 2, rect: [4.7, 1.9, 4.9, 2.1]}
ports:
  - {level: 3, at: [0, 4]}
  - {level: 1, at: [9.6, 4]}
sweep: {list: [3]}
