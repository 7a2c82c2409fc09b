# The six-strip filter with its middle gap as a parameter, for studies. The right half moves with it.
format: 1
units: {length: mm, frequency: GHz}
parameters: {gap: 3, right: "13.5 + gap"}
box: {size: [30, 25], cells: [300, 250]}
layers:
  - {thickness: 0.635, eps_r: 10.2}
  - {thickness: 0.635, eps_r: 10.2}
  - {thickness: 5, eps_r: 1}
traces:
  - {level: 1, rect: [9, 0, 10, 12.5]}
  - {level: 1, rect: ["right + 3.5", 12.5, "right + 4.5", 25]}
  - {level: 2, rect: [9, 2.5, 10.5, 22.5]}
  - {level: 2, rect: [12, 2.5, 13.5, 22.5]}
  - {level: 2, rect: [right, 2.5, "right + 1.5", 22.5]}
  - {level: 2, rect: ["right + 3", 2.5, "right + 4.5", 22.5]}
ports:
  - {level: 1, at: [9.5, 0]}
  - {level: 1, at: ["right + 4", 25]}
sweep: {start: 1, stop: 4, points: 301}
