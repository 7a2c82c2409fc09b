"""The default band: as high as the window and the parts allow."""

import math

from ..importing.shapes import Window
from .stackup import Dielectric

_LIGHT = 299.792458  # mm GHz
_HIGHEST = 10  # GHz
_MOST_WAVELENGTHS = 4  # along the window, in the dielectric
_LUMPED = 0.05  # wavelengths between the pads of a part, up to which it is an ideal one
_STOPS = (0.1, 0.2, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10)
POINTS = 400


def box_mode(window: Window, layers: list[Dielectric]) -> float:
    """In GHz, the lowest mode whose field runs from lid to lid, with the layers in series."""
    eps_r = sum(ply.thickness for ply in layers) / sum(ply.thickness / ply.eps_r for ply in layers)
    return _LIGHT / (2 * min(window.size) * math.sqrt(eps_r))


def default_stop(window: Window, layers: list[Dielectric], pitches: list[float]) -> float:
    """`pitches` are the distances between each part's pads."""
    wavelength = max([max(window.size) / _MOST_WAVELENGTHS, *(each / _LUMPED for each in pitches)])
    longest = _LIGHT / (wavelength * math.sqrt(max(ply.eps_r for ply in layers)))
    limit = min(_HIGHEST, 0.9 * box_mode(window, layers), longest)
    return max((stop for stop in _STOPS if stop <= limit), default=_STOPS[0])
