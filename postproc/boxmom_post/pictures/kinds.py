"""The pictures by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from .canvas import Request
from .convergence import convergence
from .currents import currents
from .inductor import inductor
from .layout import layout
from .quantities import DELAY, MAGNITUDE, PHASE
from .resonance import resonance
from .response import curves, smith
from .study import study_map
from .tdr import tdr
from .tolerance import tolerance


class Kind(NamedTuple):
    draw: Callable[[xr.Dataset, Request], Figure]
    options: set[str]  # that change this picture


_OF_S = {"s", "select", "pairs"}
KINDS = {
    "magnitude": Kind(partial(curves, MAGNITUDE), _OF_S | {"overlay"}),
    "phase": Kind(partial(curves, PHASE), _OF_S | {"overlay"}),
    "delay": Kind(partial(curves, DELAY), _OF_S | {"overlay"}),
    "smith": Kind(smith, _OF_S | {"overlay"}),
    "tdr": Kind(tdr, _OF_S | {"overlay", "rise"}),
    "inductor": Kind(inductor, _OF_S | {"overlay"}),
    "resonance": Kind(resonance, _OF_S | {"freq"}),
    "tolerance": Kind(tolerance, {"s", "select", "tolerance"}),
    "map": Kind(study_map, _OF_S | {"freq"}),
    "convergence": Kind(convergence, {"s", "pairs"}),
    "layout": Kind(layout, set()),
    "currents": Kind(currents, {"freq", "port"}),
}
