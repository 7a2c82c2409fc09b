# Board format 1, with every key. Each later release must read this file as it stands.
format: 1
name: Every key
units: {length: mm, frequency: GHz}
parameters: {w: 1, y: "2 + w/2"}
box: {size: [16, 12], cells: [32, 24], bottom: copper, top: open}
layers:
  - {thickness: 0.5, eps_r: 4.4, tan_delta: 0.02, measured_at: 1}
  - {thickness: 0.4, eps_r: 3, sigma: 0.01, eps_r_z: 3.2, tan_delta_z: 0.001, sigma_z: 0.02}
  - {thickness: 3, eps_r: 1, mu_r: 1.1, mu_tan_delta: 0.003}
metals:
  copper: {sigma: 5.8e7, thickness: 0.035, roughness: 0.001, current_ratio: 1}
  thick: {sigma: 4e7, thickness: 0.1, sheets: 2, grow: down}
  film: {rs: 10, rrf: 2e-7, ls: 1e-12, xs: -0.5}
traces:
  - {level: 1, rect: [0, 2, 16, "2 + w"], metal: copper}
  - {level: 1, rect: [10, 2, 11, 3], cut: true}
  - {level: 1, rect: [0, 4, 3, 5], metal: film}
  - {level: 1, rect: [0, 6, 3, 7]}
  - {level: 2, rect: [12, 5, 14, 6], metal: thick}
  - level: 2
    polygon: [[4, 5], [11, 5], [11, 11], [4, 11]]
    holes:
      - {rect: [5, 6, 6, 7]}
      - {circle: [7.5, 6.5, 1]}
      - {polygon: [[9, 6], [10, 6], [10, 7], [9, 7]]}
  - {level: 2, circle: [13.5, 9.5, 2], metal: pec}
vias:
  - {from: 0, to: 2, circle: [13.5, 9.5, 1], metal: copper, wall: 0.025}
  - {from: 1, to: 2, rect: [4, 8, 6, 10], metal: copper, fill: 0.5, cells: ring, pads: full}
  - {from: 2, to: 1, polygon: [[7, 8], [8, 8], [8, 9], [7, 9]], resistance: 2, cells: vertices}
  - {from: 0, to: 1, rect: [9, 8, 10.5, 9.5], holes: [{rect: [9.5, 8.5, 10, 9]}], pads: cells}
  - {from: 0, to: 1, rect: [1, 9, 2.5, 10.5], cells: centre, pads: none}
ports:
  - {level: 1, at: [0, y], impedance: 75}
  - {level: 1, at: [16, y]}
  - plus: [{level: 1, at: [0, 4.5]}]
    minus: [{level: 1, at: [0, 6.5]}]
  - {level: 1, at: [3, y], direction: -x, span: [2, 2.5]}
  - {level: 0, at: [13.5, 9.5], direction: z}
components:
  - {level: 1, rect: [10, 2, 11, 3], direction: x, r: 5, l: 1e-9, c: 2e-12, topology: series}
  - {level: 1, at: [13, y], direction: x, span: [2, 3], r: 100, topology: parallel}
  - plus: [{level: 1, at: [1, 4.5], direction: x}]
    minus: [{level: 1, at: [1, 6.5], direction: x}]
    c: 1e-12
  - file: part.s2p
    pins:
      - {level: 1, at: [5, y], direction: +x}
      - {level: 1, at: [7, y], direction: -x}
reference_planes: {x_min: 0.5, x_max: 1, y_min: 0, y_max: 0}
standards: {x_min: 4, x_max: 5, y_min: 0, y_max: 0}
sweep: {start: 0.5, stop: 2, points: 3, scale: log}
options: {deembed: false, allow_empty_shapes: true}
