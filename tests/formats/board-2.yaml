# Board format 2, with what it adds to format 1. Each later release must read this file as it stands.
format: 2
name: Format 2
units: {length: mm, frequency: GHz}
parameters: {w: 1.07, y: "2.03 + w/2"}
box: {size: [16, 12], bottom: copper}
layers:
  - {thickness: 500um, eps_r: 4.4, tan_delta: 0.02, measured_at: 1GHz}
  - {thickness: 3, eps_r: 1}
metals:
  copper:
    sigma: 58MS/m
    thickness: 35um
    huray: {radius: 0.0005, ratio: 1.2}
    plating: [{sigma: 1.4e7, thickness: 0.004, mu_r: 6, mu_corner: 2.5}]
  film: {rs: 10}
traces:
  - {level: 1, rect: [0, 2.03, 16, "2.03 + w"], metal: copper}
  - {level: 1, rect: [10.1, 1, 11.1, 4], cut: true}
  - {level: 1, polygon: [[4, 2.5], [5, 2.5], [7.3, 6], [6.3, 6]], metal: copper}
  - {level: 1, circle: [6.8, 6, 1.6], metal: copper}
  - {level: 1, rect: [11.2, 7.3, 13.6, 9.9], metal: film, holes: [{circle: [13, 9.3, 0.5]}]}
vias:
  - {from: 0, to: 1, circle: [6.8, 6, 0.4], metal: copper, wall: 0.025}
ports:
  - {level: 1, at: [0, y]}
  - {level: 1, at: [16, y]}
  - {level: 1, at: [12, 8.1], ground: below, width: 0.5, deembed: false}
components:
  - {level: 1, rect: [10.1, 2.03, 11.1, "2.03 + w"], direction: x, r: 50ohm}
sweep: {list: [0, 500MHz, 2]}
options: {deembed_inner: true}
