# The board of draw.py, written without the importer.
format: 1
units: {length: mm, frequency: GHz}
box: {size: [12, 8], cells: [48, 32]}
layers:
  - {thickness: 2, eps_r: 1}
  - {thickness: 0.5, eps_r: 4.4}
  - {thickness: 0.5, eps_r: 4.4}
  - {thickness: 2, eps_r: 1}
metals:
  copper: {sigma: 5.8e7, thickness: 0.035}
traces:
  - {level: 3, rect: [0, 3.5, 6, 4.5], metal: copper}
  - {level: 3, rect: [2, 3, 3, 5], metal: copper}  # its round corners miss no cell's centre
  - {level: 1, rect: [6, 3.5, 12, 4.5], metal: copper}
  - level: 2
    rect: [0, 0, 12, 8]
    metal: copper
    holes: [{circle: [6, 4, 2]}, {circle: [2, 1.5, 2]}]
  - {level: 2, circle: [6, 4, 1.2], metal: copper}
  - {level: 1, circle: [6, 4, 1.2], metal: copper}
  - {level: 1, circle: [6, 1.5, 1.2], metal: copper}
  - {level: 1, circle: [6, 6.5, 1.2], metal: copper}
  - {level: 1, circle: [9, 6.5, 1.2], metal: copper}
  - {level: 1, circle: [10, 6.5, 1.2], metal: copper}
  - {level: 1, rect: [9, 5.9, 10, 7.1], metal: copper}
  - {level: 3, circle: [6, 4, 1.2], metal: copper}
  - {level: 3, circle: [6, 1.5, 1.2], metal: copper}
  - {level: 3, circle: [6, 6.5, 1.2], metal: copper}
  - {level: 3, circle: [9, 6.5, 1.2], metal: copper}
  - {level: 3, circle: [10, 6.5, 1.2], metal: copper}
  - {level: 3, rect: [9, 5.9, 10, 7.1], metal: copper}
vias:
  - {from: 1, to: 3, circle: [6, 4, 0.8]}
  - {from: 1, to: 3, circle: [6, 1.5, 0.8]}
  - {from: 1, to: 3, circle: [6, 6.5, 0.8]}
  - {from: 1, to: 3, circle: [9, 6.5, 0.8]}
  - {from: 1, to: 3, circle: [10, 6.5, 0.8]}
  - {from: 1, to: 3, rect: [9, 6.1, 10, 6.9]}
ports:
  - {level: 3, at: [0, 4]}
  - {level: 1, at: [12, 4]}
sweep: {list: [5]}
