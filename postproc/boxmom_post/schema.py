"""What docs/result-format.md promises, checked once so that all other code can rely on it."""

import numpy as np
import xarray as xr

FORMAT = 1
LENGTH_UNITS = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "mil": 25.4e-6, "in": 25.4e-3}
FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_MOST_CELLS = 1 << 27

# Variables by their dimensions. A study's dimensions stand in place of "...".
_MODEL = {
    "port": "port port_impedance",
    "axis": "box_size box_cells",
    "layer": "layer_thickness layer_eps_r layer_tan_delta",
    "plane end": "plane_z plane_level",
    "run": "run_plane run_y run_x run_length run_metal",
    "feed": "feed_terminal feed_plane feed_axis feed_x feed_y",
}
_SOLVED = {
    "frequency": "frequency",
    "port_out": "port_out",
    "port_in": "port_in",
    "... frequency port_out port_in complex": "s",
    "... frequency port complex": "line_impedance effective_permittivity",
    "... frequency": "solved error_estimate time passivity reciprocity",
}
_CURRENTS = {
    "current_frequency": "current_frequency",
    "current_frequency port cell component complex": "current",
}
_OUTLINES = {"ring": "ring_start ring_plane ring_metal", "vertex": "outline_x outline_y"}
_OPTIONAL = {
    "grid_error": "... frequency",
    "s_derivative": "... frequency derivative port_out port_in complex",
}
_LEVELS = {
    "level": "level_refinement level_modes level_unknowns level_time",
    "level frequency port_out port_in complex": "level_s",
    "frequency": "error_bar observed_order asymptotic",
}


def _find_missing(result: xr.Dataset) -> str | None:
    for name in ("command", "name", "input_file", "length_unit", "frequency_unit"):
        if not isinstance(result.attrs.get(name), str):
            return f"the attribute {name} is missing"
    command = result.attrs["command"]
    groups = [
        _MODEL,
        _SOLVED if command != "check" or "s" in result else {},
        _CURRENTS if "current" in result else {},
        _OUTLINES if "ring_start" in result else {},
        *({pattern: name} for name, pattern in _OPTIONAL.items() if name in result),
        _LEVELS if command == "converge" else {},
        {"...": "failed"} if command == "study" else {},
    ]
    study = [str(name) for name in result["s"].dims[:-4]] if "s" in result else []
    for group in groups:
        for pattern, names in group.items():
            dimensions = tuple(pattern.replace("...", " ".join(study)).split())
            for name in names.split():
                if name not in result.variables or result[name].dtype.kind not in "iuf":
                    return f"the variable {name} is missing"
                own = result[name].dims
                if own != dimensions and (name != "port_impedance" or own != (*study, "port")):
                    return f"the variable {name} has the wrong dimensions"
    for name in str(result.attrs.get("varied", "")).split():
        if name not in result.variables or not _within(result[name], -1e300, 1e300):
            return f"the parameter {name} has no values"
    return None


def _within(values: xr.DataArray, low: float, high: float) -> bool:
    return values.dtype.kind in "iuf" and bool(((values >= low) & (values <= high)).all())


def _find_inconsistent(result: xr.Dataset) -> str | None:
    ports, planes = result.sizes["port"], result.sizes["plane"]
    sizes = {"axis": 2, "end": 2, "complex": 2, "component": 2, "port_out": ports, "port_in": ports}
    sizes["derivative"] = len(str(result.attrs.get("derivatives", "")).split())
    sizes["cell"] = int(result["run_length"].sum())
    for name, size in sizes.items():
        if result.sizes.get(name, size) != size:
            return f"the dimension {name} has the wrong size"
    if result.attrs["length_unit"] not in LENGTH_UNITS:
        return "the length unit is unknown"
    if result.attrs["frequency_unit"] not in FREQUENCY_UNITS:
        return "the frequency unit is unknown"
    for name in ("port", "port_out", "port_in"):
        if name in result and list(result[name].values) != list(range(1, ports + 1)):
            return f"{name} does not count from 1"
    if "s" in result and not (np.diff(result["frequency"]) > 0).all():
        return "the frequencies do not rise"
    nx, ny = (float(count) for count in result["box_cells"].values)
    metals = len(str(result["run_metal"].attrs.get("names", "")).splitlines())
    ranges = {
        "box_cells": (1, _MOST_CELLS / max(min(nx, ny), 1)),
        "box_size": (1e-11, 1e5),
        "layer_thickness": (1e-11, 1e5),
        "layer_eps_r": (1, np.inf),
        "plane_z": (0, 1.001 * float(result["layer_thickness"].sum())),
        "plane_level": (-1, result.sizes["layer"]),
        "run_plane": (0, planes - 1),
        "run_x": (0, nx - 1),
        "run_y": (0, ny - 1),
        "run_length": (1, nx),
        "run_metal": (0, metals - 1),
        "ring_start": (0, result.sizes.get("vertex", 0) - 1),
        "ring_plane": (0, planes - 1),
        "ring_metal": (0, metals - 1),
        "outline_x": (-1e5, 1e5),
        "outline_y": (-1e5, 1e5),
        "feed_plane": (0, planes - 1),
        "feed_axis": (0, 2),
        "feed_x": (0, nx),
        "feed_y": (0, ny),
        "port_impedance": (1e-300, 1e300),
    }
    if "s" in result:
        ranges |= {"frequency": (0, 1e16), "current_frequency": (0, 1e16)}
    for name, (low, high) in ranges.items():
        if name in result and not _within(result[name], low, high):
            return f"{name} is out of range"
    if not _within(result["run_x"] + result["run_length"], 1, nx):
        return "a run of cells leaves the box"
    return None


def find_damage(result: xr.Dataset) -> str | None:
    """The first way in which a file, as stored, breaks the format."""
    return _find_missing(result) or _find_inconsistent(result)
