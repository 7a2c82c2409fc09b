# The board of the samples result-1-* and saved-1-*, which depend on its exact text.
format: 1
units: {length: mm, frequency: GHz}
parameters: {length: 3, eps: 4, z: 50, n: 1}
box: {size: [12, 8], cells: ["24 * n", "16 * n"]}
layers:
  - {thickness: 0.5, eps_r: eps}
  - {thickness: 2, eps_r: 1}
traces:
  - {level: 1, rect: [0, 2, 12, 3]}
  - {level: 1, rect: [4, 3, 5, "3 + length"]}
ports:
  - {level: 1, at: [0, 2.5], impedance: z}
  - {level: 1, at: [12, 2.5]}
sweep: {start: 2, stop: 8, points: 3}
