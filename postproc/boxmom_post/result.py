"""Opening a result file, and choosing from it."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from .errors import InputError
from .files import read_bytes
from .schema import FORMAT, FREQUENCY_UNITS, LENGTH_UNITS, find_damage


def _load(path: Path) -> xr.Dataset:
    start = read_bytes(path, 4)
    if not start.startswith((b"CDF", b"\x89HDF")):
        raise InputError(f"{path}: not a boxmom result; give the .nc file that boxmom wrote")
    # The netCDF library reads zeros past the end of a classic file that was cut short; SciPy fails.
    engine = "scipy" if start in (b"CDF\x01", b"CDF\x02") else "netcdf4"
    try:
        with warnings.catch_warnings(action="ignore"):
            return xr.load_dataset(path, engine=engine, decode_cf=False)
    except Exception as error:  # The readers raise almost any type on damaged bytes.
        raise InputError(f"{path}: the file is damaged or cut short; write it again") from error


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Reads a result of any boxmom command into memory, with complex values as complex numbers."""
    result = _load(Path(path))
    version = result.attrs.get("boxmom_format")
    if version is None:
        raise InputError(f"{path}: a netCDF file, but not a boxmom result")
    if str(version) != str(FORMAT):
        raise InputError(
            f"{path}: result format {version} is unknown; update boxmom-post, which reads {FORMAT}"
        )
    if damage := find_damage(result):
        raise InputError(f"{path}: the file is damaged: {damage}")
    for name, variable in list(result.data_vars.items()):
        if variable.dims[-1:] == ("complex",):
            values = np.ascontiguousarray(variable, dtype=float).view(complex)[..., 0]
            result[name] = (variable.dims[:-1], values, variable.attrs)
    result = result.set_coords(varied(result))
    result.encoding["source"] = os.fspath(path)
    return result


def refuse(result: xr.Dataset, reason: str) -> InputError:
    return InputError(f"{result.encoding.get('source', result.attrs['name'])}: {reason}")


def varied(result: xr.Dataset) -> list[str]:
    """The parameters of a study."""
    return str(result.attrs.get("varied", "")).split()


def board_name(result: xr.Dataset, name: str) -> str:
    """What the board calls a parameter. The file has another name for one such as `s`."""
    return str(result[name].attrs.get("long_name", name))


def study_dimensions(result: xr.Dataset) -> list[str]:
    """The dimensions of a study in which no value has been chosen yet."""
    return [str(name) for name in result["s"].dims[:-3]] if "s" in result else []


def frequency_unit(result: xr.Dataset) -> tuple[str, float]:
    """The board's unit, and its value in Hz."""
    name = result.attrs["frequency_unit"]
    return name, FREQUENCY_UNITS[name]


def spelled_frequency(result: xr.Dataset, frequency: float) -> str:
    name, hertz = frequency_unit(result)
    return f"{frequency / hertz:g} {name}"


def length_unit(result: xr.Dataset) -> tuple[str, float]:
    """The board's unit, and its value in metres."""
    name = result.attrs["length_unit"]
    return name, LENGTH_UNITS[name]


def require_solved(result: xr.Dataset) -> None:
    if "s" not in result:
        raise refuse(result, "it holds a model but no S-parameters; solve it with boxmom run")


def _listed(values: np.ndarray) -> str:
    unique = [f"{value:g}" for value in np.unique(values)]
    return ", ".join(unique if len(unique) <= 12 else [*unique[:3], "...", unique[-1]])


def select(result: xr.Dataset, choices: Mapping[str, float]) -> xr.Dataset:
    """Narrows a study to the variants with these values. A table's rows count from 1."""
    if "variant" in result.dims and "variant" not in result.coords:
        result = result.assign_coords(variant=1 + np.arange(result.sizes["variant"]))
    names = {board_name(result, name): name for name in study_dimensions(result) + varied(result)}
    for given, value in choices.items():
        if (name := names.get(given, given)) not in names.values():
            known = f"choose from {', '.join(names)}" if names else "this is not a study"
            raise refuse(result, f"no parameter '{given}' was varied; {known}")
        values = result[name].values
        distance = np.abs(values - value)
        # Six digits are enough, as messages and pictures print no more.
        found = np.flatnonzero((distance == distance.min()) & (distance <= 1e-5 * abs(value)))
        if not len(found):
            raise refuse(result, f"no variant has {given} = {value:g}; it takes {_listed(values)}")
        if values.ndim:
            result = result.isel({result[name].dims[0]: found if len(found) > 1 else found[0]})
    return result.squeeze([name for name in study_dimensions(result) if result.sizes[name] == 1])


def require_one_variant(result: xr.Dataset) -> None:
    require_solved(result)
    if names := study_dimensions(result):
        wanted = "; ".join(
            f"{board_name(result, name)} from {_listed(result[name].values)}" for name in names
        )
        raise refuse(result, f"select one variant of the study: {wanted}")
    if "failed" in result and result["failed"]:
        raise refuse(result, "this variant could not be solved; select another")


def chosen_values(result: xr.Dataset) -> str:
    """Such as 'w = 1.5, gap = 0.2', for the parameters that have one value."""
    fixed = [name for name in varied(result) if result[name].ndim == 0]
    return ", ".join(f"{board_name(result, name)} = {float(result[name]):g}" for name in fixed)
