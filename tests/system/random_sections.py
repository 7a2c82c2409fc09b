"""Seeded random cross-sections, drawn out from wall to wall and de-embedded to no length."""

import numpy as np

from solving import board

LENGTH, WIDTH, CELLS = 20, 5, (40, 40)


def random_strips(rng, levels):
    """(level, low, high) in cells. Some reach a side wall, and some are planes."""
    strips = []
    for level in levels:
        edges = np.sort(rng.choice(np.arange(2, CELLS[1] - 1, 2), 2 * rng.integers(1, 4), False))
        edges = edges + rng.uniform(-0.4, 0.4, len(edges))
        if strips or len(edges) > 2:
            edges[0] *= rng.random() > 0.3
        strips += [(level, low, high) for low, high in edges.reshape(-1, 2)]
    return strips


def random_terminals(rng, free):
    """Lists of strips under plus and under minus. The strips that are left have no port."""
    order, terminals = list(rng.permutation(free)), []
    while order and (not terminals or rng.random() < 0.6):
        plus, minus = [(1, 0), (1, 0), (2, 0), (1, 1), (1, 2)][rng.integers(5)]
        taken, order = order[: plus + minus], order[plus + minus :]
        terminals.append((taken[:plus], taken[plus:]))
    return terminals


def random_section(seed, frequencies):
    """The standards are not the line itself, which would de-embed exactly by construction."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 4)
    loss = rng.choice([0, 0.02])
    layers = [
        {"thickness": rng.uniform(0.2, 0.8), "eps_r": rng.uniform(1, 5), "tan_delta": loss}
        for _ in range(count + 1)
    ]
    strips = random_strips(rng, range(1, count + 1))
    step = WIDTH / CELLS[1]
    metal = {"metal": "film"} if loss else {}

    def gaps(indices, x):
        return [{"level": strips[k][0], "at": [x, np.mean(strips[k][1:]) * step]} for k in indices]

    terminals = random_terminals(rng, [k for k, strip in enumerate(strips) if strip[1] > 0])
    near = rng.uniform(2, LENGTH - 2)
    description = board(
        (LENGTH, WIDTH),
        CELLS,
        layers,
        frequencies,
        metals={"film": {"rs": 0.05}},
        traces=[
            {"level": level, "rect": [0, low * step, LENGTH, high * step], **metal}
            for level, low, high in strips
        ],
        ports=[
            {"plus": gaps(plus, x), **({"minus": gaps(minus, x)} if minus else {})}
            for x in (0, LENGTH)
            for plus, minus in terminals
        ],
        reference_planes={"x_min": near, "x_max": LENGTH - near},
        standards={"x_min": rng.uniform(11, 19), "x_max": rng.uniform(11, 19)},
    )
    return {**description, "format": 1 + seed % 2}
