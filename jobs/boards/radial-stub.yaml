# A radial stub on a thin line, and a round via that shorts a slanted stub.
format: 2
units: {length: mm, frequency: GHz}
box: {size: [16, 12]}
layers:
  - {thickness: 0.5, eps_r: 3.66}
  - {thickness: 2.5, eps_r: 1}
traces:
  - {level: 1, rect: [0, 4.5, 16, 5.5]}
  - level: 1
    polygon: [[5.25, 5.25], [4.75, 5.25], [2.2, 8.6], [2.85, 9.05], [3.53, 9.38], [4.25, 9.57],
              [5, 9.63], [5.75, 9.57], [6.47, 9.38], [7.15, 9.05], [7.8, 8.6]]
  - {level: 1, polygon: [[10, 4.75], [11, 4.75], [13.75, 2], [12.75, 2]]}
  - {level: 1, circle: [13.25, 2, 1.2]}
vias:
  - {from: 0, to: 1, circle: [13.25, 2, 0.4]}
ports:
  - {level: 1, at: [0, 5]}
  - {level: 1, at: [16, 5]}
sweep: {start: 1, stop: 9, points: 81}
