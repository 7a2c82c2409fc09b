"""Names of the entries of a scattering matrix, such as S21, S12_1 and Sdc21."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from .result import refuse, require_solved


class Entry(NamedTuple):
    name: str
    out: int  # positions, from 0
    into: int

    def of(self, s: xr.DataArray) -> xr.DataArray:
        return s.isel(port_out=self.out, port_in=self.into)


def all_entries(result: xr.Dataset) -> list[Entry]:
    """By columns: S11, S21, ..."""
    require_solved(result)
    ports = [str(port) for port in result["port"].values]
    numbers = [port.lstrip("dcs") for port in ports]
    modes = [port.rstrip("0123456789") for port in ports]
    joint = "_" if any(len(number) > 1 for number in numbers) else ""
    return [
        Entry(f"S{modes[out]}{modes[into]}{numbers[out]}{joint}{numbers[into]}", out, into)
        for into in range(len(ports))
        for out in range(len(ports))
    ]


def named_entries(result: xr.Dataset, names: Sequence[str]) -> list[Entry]:
    known = {entry.name.lower(): entry for entry in all_entries(result)}
    for name in names:
        if name.lower() not in known:
            first, *_, last = [entry.name for entry in known.values()] * 2
            raise refuse(result, f"it has no {name}; its entries run from {first} to {last}")
    return [known[name.lower()] for name in names]
