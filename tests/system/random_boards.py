"""Seeded random boards, and changes to a board that must leave its S-parameters alone."""

import copy

import numpy as np

from solving import board


def random_board(seed, lossy, frequencies=None):
    """Two lines that cross on two levels, with stubs, a free resonator, vias and an inner port."""
    random = np.random.default_rng(seed)
    nx, ny = random.integers(16, 25, 2)
    step = random.uniform(0.3, 0.5, 2)

    def rect(x0, y0, x1, y1):
        return np.array([x0, y0, x1, y1]) * np.tile(step, 2)

    def metal():
        return {"metal": str(random.choice(["pec", "film"]))} if lossy else {}

    layers = [
        {"thickness": random.uniform(0.2, 0.8), "eps_r": random.uniform(2, 10)},
        {"thickness": random.uniform(0.2, 0.8), "eps_r": random.uniform(2, 6), "eps_r_z": 3},
        {"thickness": random.uniform(1, 3), "eps_r": 1, "mu_r": random.uniform(1, 1.3)},
    ]
    lids = {}
    if lossy:
        layers[seed % 2]["tan_delta"] = random.uniform(0.001, 0.03)
        lids = {"bottom": str(random.choice(["pec", "film"])), "top": ["open", "film"][seed % 2]}
    y, x, width = random.integers(2, 5), random.integers(2, 5), random.integers(1, 4)
    stub, reach = random.integers(9, nx - 5), random.integers(9, ny - 3)
    return board(
        step * [nx, ny],
        [nx, ny],
        layers,
        frequencies or np.sort(random.uniform(0.5, 9, 2)),
        box=lids,
        metals={"film": {"rs": random.uniform(0.01, 1)}},
        traces=[
            {"level": 1, "rect": rect(0, y, nx, y + width), **metal()},
            {"level": 1, "rect": rect(stub, y, stub + 2, reach), **metal()},
            {"level": 2, "rect": rect(x, 0, x + 2, ny - 3), **metal()},
            {"level": 2, "rect": rect(x, reach - 1, stub + random.integers(-1, 3), reach)},
            {"level": 2, "rect": rect(nx - 3, 7, nx - 1, ny - 1), **metal()},
        ],
        vias=[
            {"from": 1, "to": 2, "rect": rect(stub, reach - 1, stub + 1, reach), **metal()},
            {"from": 0, "to": 2, "rect": rect(nx - 3, 7, nx - 2, 8), **metal()},
        ],
        ports=[
            {"level": 1, "at": step * [0, y + 0.5]},
            {"level": 1, "at": step * [nx, y + 0.5], "impedance": random.uniform(20, 100)},
            {"level": 2, "at": step * [x + 0.5, 0]},
            {"level": 2, "at": step * [x + 0.5, 7], "direction": "y"},
        ][: 2 + seed % 3],
    )


def moved(original, move, directions):
    """Applies a map of points to all shapes and ports."""
    result = copy.deepcopy(original)
    for shape in result["traces"] + result["vias"]:
        corners = np.array([move(point) for point in shape["rect"].reshape(2, 2)])
        shape["rect"] = np.sort(corners, axis=0).ravel()
    for port in result["ports"]:
        port["at"] = move(port["at"])
        if "direction" in port:
            port["direction"] = directions[port["direction"]]
    return result


def mirrored(original):
    size = np.array(original["box"]["size"])
    return moved(original, lambda point: np.abs([0, size[1]] - point), {"y": "-y"})


def swapped(original):
    result = moved(original, lambda point: point[::-1], {"y": "x"})
    for key in ("size", "cells"):
        result["box"][key] = result["box"][key][::-1]
    return result


def scaled(original, factor=1 / 64):
    result = moved(original, lambda point: point * factor, {"y": "y"})
    result["box"]["size"] = np.array(result["box"]["size"]) * factor
    for layer in result["layers"]:
        layer["thickness"] *= factor
    result["sweep"]["list"] = np.array(result["sweep"]["list"]) / factor
    return result


def split(original):
    """The lowest layer in two, with vias passing through the new level."""
    result = copy.deepcopy(original)
    lowest = result["layers"][0]
    result["layers"][:1] = [{**lowest, "thickness": lowest["thickness"] * k} for k in (0.3, 0.7)]
    for item in result["traces"] + result["vias"] + result["ports"]:
        for key in ("level", "from", "to"):
            if item.get(key, 0) > 0:
                item[key] += 1
    return result
