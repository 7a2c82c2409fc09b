"""CSV and Touchstone."""

import csv
import io
from pathlib import Path

import numpy as np
import xarray as xr

from .entries import all_entries
from .errors import InputError
from .files import write_whole
from .network import to_network
from .result import board_name, chosen_values, varied

FORMS = ("ri", "db", "ma")


def _spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _parts(values: xr.DataArray, form: str) -> dict[str, xr.DataArray]:
    if form == "ri":
        return {"re": values.real, "im": values.imag}
    with np.errstate(divide="ignore"):
        size = {"db": 20 * xr.ufuncs.log10(abs(values))} if form == "db" else {"mag": abs(values)}
    return size | {"deg": values.copy(data=np.angle(values.values, deg=True))}


def _csv(result: xr.Dataset, form: str) -> str:
    entries = all_entries(result)
    columns = [(board_name(result, name), result[name]) for name in varied(result)]
    columns.append(("frequency_hz", result["frequency"]))
    for entry in entries:
        parts = _parts(entry.of(result["s"]), form)
        columns += [(f"{entry.name}_{part}", values) for part, values in parts.items()]
    for name in ("solved", "error_estimate", "grid_error", "error_bar", "failed"):
        if name in result:
            columns.append((name, result[name]))
    points = result["solved"].variable
    table = [
        values.variable.set_dims(points.sizes).values.ravel().tolist() for _, values in columns
    ]
    text = io.StringIO()
    # Quotes keep a name in one cell where the spreadsheet splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["board", *(_spreadsheet_text(name) for name, _ in columns)])
    board = _spreadsheet_text(result.attrs["name"])
    writer.writerows([board, *row] for row in zip(*table, strict=True))
    # Excel takes a file as UTF-8 only with this mark.
    return ("" if board.isascii() else "\ufeff") + text.getvalue()


def _touchstone(result: xr.Dataset, path: Path, form: str) -> str:
    network = to_network(result)
    suffix = path.suffix.lower()
    if suffix not in (f".s{network.nports}p", ".ts"):
        raise InputError(f"{path}: the name must end in .csv, .s{network.nports}p, .ts or .cir")
    # Readers take some words at the start of a comment as data, so that the name comes later.
    comments = [f"Board: {result.attrs['name']}"]
    if chosen := chosen_values(result):
        comments.append(f"Variant: {chosen}")
    if (network.port_modes != "S").any():
        comments.append(f"Mixed-mode ports, in order: {' '.join(network.port_names)}")
    network.comments = "\n".join(" " + line.encode("unicode_escape").decode() for line in comments)
    network.port_modes, network.port_names = np.full(network.nports, "S"), None
    classic = suffix != ".ts" and (network.z0 == network.z0[0, 0]).all()
    text: str = network.write_touchstone(
        path.name,
        return_string=True,
        skrf_comment=False,
        form=form,
        version="1.0" if classic else "2.0",
    )
    return text


def export(result: xr.Dataset, path: Path, form: str) -> None:
    """The name's ending chooses the format. `form` is one of FORMS."""
    is_csv = path.suffix.lower() == ".csv"
    write_whole(path, _csv(result, form) if is_csv else _touchstone(result, path, form))
