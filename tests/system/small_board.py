"""A board that solves at once, for the tests of input to spoil in one way each."""

from pathlib import Path

BOARD = """\
format: 1
units: {length: mm, frequency: GHz}
parameters: {w: 1}
box: {size: [8, 6], cells: [16, 12]}
layers:
  - {thickness: 0.5, eps_r: 4.4, tan_delta: 0.02}
  - {thickness: 2, eps_r: 1}
metals:
  copper: {sigma: 58000000, thickness: 0.035}
traces:
  - {level: 1, rect: [0, 2, 8, "2 + w"], metal: copper}
  - {level: 1, polygon: [[3, 3], [4, 3], [4, 5], [3, 5]]}
vias:
  - {from: 0, to: 1, rect: [3, 4.5, 3.5, 5]}
ports:
  - {level: 1, at: [0, 2.25], impedance: 50}
  - {level: 1, at: [8, 2.25]}
sweep: {start: 1, stop: 2, points: 2}
"""
STUB = "{level: 1, polygon: [[3, 3], [4, 3], [4, 5], [3, 5]]}"
SWEEP = "{start: 1, stop: 2, points: 2}"


def edited(old, new, text=BOARD):
    assert text.count(old) == 1, old
    return text.replace(old, new)


def write(text, name="board.yaml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def line_of(part, text=BOARD):
    return text[: text.index(part)].count("\n") + 1
