"""One HTML file that shows any result, with no script and nothing to fetch."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
import numpy as np
import xarray as xr

from .pictures.canvas import Request, render
from .pictures.kinds import KINDS
from .pictures.tolerance import changes, of_magnitude
from .result import board_name, select, spelled_frequency, study_dimensions, varied

_SETTINGS = (
    *("input_file", "command", "boxmom_version", "edges", "accuracy", "unknowns"),
    *("solver", "sweep", "modes", "tolerance", "ranks", "groups"),
)
_MOST_CURRENTS = 4
_MOST_ROWS = 200


class Picture(NamedTuple):
    kind: str
    data: str  # SVG in base 64


class Table(NamedTuple):
    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


class Section(NamedTuple):
    title: str
    pictures: Sequence[Picture]
    tables: Sequence[Table] = ()
    note: str = ""


def _picture(kind: str, result: xr.Dataset, request: Request | None = None) -> Picture:
    svg = render(KINDS[kind].draw(result, request or Request()), "svg")
    return Picture(kind, base64.b64encode(svg).decode())


def _largest(values: xr.DataArray, digits: str = ".2g") -> str:
    known = values.values[~np.isnan(values.values)]
    return format(known.max(), digits) if known.size else "unknown"


def _facts(result: xr.Dataset) -> dict[str, str]:
    facts = {}
    if "frequency" in result and (count := result.sizes.get("frequency")):
        ends = dict.fromkeys(
            spelled_frequency(result, f) for f in result["frequency"].values[[0, -1]]
        )
        facts["Frequencies"] = f"{count}: {' to '.join(ends)}"
    if "s" in result:
        facts["Points solved in full"] = (
            f"{(result['solved'] == 1).sum():d} of {result['solved'].size}"
        )
        facts["Time of all points"] = f"{float(result['time'].sum()):.3g} s"
        facts["Estimated |ΔS|, without the grid's error"] = _largest(result["error_estimate"])
        if "error_bar" not in result:
            grid = _largest(result["grid_error"]) if "grid_error" in result else "unknown"
            facts["Estimated |ΔS| of the grid"] = grid
        if "calibration_residual" in result and result["calibration_residual"].notnull().any():
            facts["Residual of the ports' calibration"] = _largest(result["calibration_residual"])
        facts["Largest singular value (passive: 1 or less)"] = _largest(result["passivity"], ".6f")
        facts["Largest |S − Sᵀ| (reciprocal: 0)"] = _largest(result["reciprocity"])
    if "error_bar" in result:
        facts["Largest error bar, with the grid's error"] = _largest(result["error_bar"])
        facts["Tolerance met"] = "yes" if result.attrs.get("converged") == 1 else "no"
    elif "accuracy" in result.attrs and "converged" in result.attrs:
        facts["Accuracy met"] = "yes" if result.attrs["converged"] == 1 else "no"
    return facts


def _settings(result: xr.Dataset) -> dict[str, str]:
    given = [name for name in _SETTINGS if name in result.attrs]
    settings = {name.replace("_", " ").capitalize(): str(result.attrs[name]) for name in given}
    settings["De-embedded"] = "yes" if result.attrs.get("deembed") == 1 else "no"
    if parameters := str(result.attrs.get("parameters", "")).split():
        free = [board_name(result, name) for name in varied(result)]
        fixed = [text for text in parameters if text.partition("=")[0] not in free]
        settings["Parameters"] = ", ".join(fixed + [f"{name} varied" for name in free])
    return settings


def _ports(result: xr.Dataset) -> Table:
    first = result.isel(dict.fromkeys(study_dimensions(result), 0))
    head, caption = ["Port", "Reference (Ω)"], "Ports"
    columns = [first["port"].values, first["port_impedance"].values]
    if "s" in result and np.isfinite(first["line_impedance"]).any():
        middle = first.isel(frequency=result.sizes["frequency"] // 2)
        caption += f" at {spelled_frequency(result, float(middle['frequency']))}"
        head += ["Line impedance, real part (Ω)", "Effective εr"]
        columns += [
            middle[name].values.real for name in ("line_impedance", "effective_permittivity")
        ]
    if study_dimensions(result):
        caption += ", in the first variant"
    return Table(caption, head, _rows(columns, ".5g"))


def _rows(columns: Sequence[np.ndarray], digits: str) -> list[list[str]]:
    rows = zip(*columns, strict=True)
    return [["" if np.isnan(value) else format(value, digits) for value in row] for row in rows]


def _response(result: xr.Dataset) -> Section:
    if "failed" in result and result["failed"].all():
        return Section("S-parameters", [], note="No variant could be solved.")
    kinds = ["magnitude", "phase"] + ["delay"] * (result.sizes["frequency"] > 1)
    dimensions = study_dimensions(result)
    pictures = [_picture(kind, result) for kind in kinds + ["smith"] * (not dimensions)]
    if dimensions:
        good = np.unravel_index(int(result["failed"].values.argmin()), result["failed"].shape)
        fixed = dict(zip(dimensions[2:], good[2:], strict=True))
        pictures.append(_picture("map", result.isel(fixed)))
    return Section("S-parameters", pictures)


def _failures(result: xr.Dataset) -> Section:
    failed = result["failed"]
    columns = [result[name].variable.set_dims(failed.sizes).values for name in varied(result)]
    rows = _rows([column[failed.values != 0][:_MOST_ROWS] for column in columns], "g")
    caption = f"{int(failed.sum())} of {failed.size} variants could not be solved"
    head = [board_name(result, name) for name in varied(result)]
    return Section("Failed variants", [], [Table(caption, head, rows)])


def _convergence(result: xr.Dataset) -> Section:
    columns = [result[f"level_{name}"].values for name in ("refinement", "modes", "unknowns")]
    rows = _rows([*columns, result["level_time"].values.round(2)], ".12g")
    table = Table("Levels", ["Refinement", "Modes", "Unknowns", "Time (s)"], rows)
    orders = result["observed_order"].values
    known = orders[np.isfinite(orders)]
    asymptotic = int((result["asymptotic"] == 1).sum())
    note = f"{asymptotic} of {len(orders)} points are in the asymptotic range."
    if known.size:
        note += f" The median observed order is {np.median(known):.2f}."
    return Section("Convergence", [_picture("convergence", result)], [table], note)


def _currents(result: xr.Dataset) -> Section:
    frequencies = result["current_frequency"].values
    shown = frequencies[:_MOST_CURRENTS]
    pictures = [_picture("currents", result, Request(frequency=each)) for each in shown]
    note = f"The first {len(shown)} of {len(frequencies)} saved frequencies."
    return Section("Currents", pictures, note=note if len(shown) < len(frequencies) else "")


def _tolerances(result: xr.Dataset, tolerances: Mapping[str, str]) -> Section:
    rows = []
    for name, change in changes(result, tolerances).items():
        sizes = np.abs(change).max(axis=(1, 2))
        at = spelled_frequency(result, result["frequency"].values[sizes.argmax()])
        along = of_magnitude(result, change).max()
        rows.append([name, f"± {tolerances[name]}", f"{sizes.max():.2g}", at, f"{along:.2g}"])
    head = ["Parameter", "Tolerance", "Largest |ΔS|", "at", "Largest change of |S|"]
    picture = _picture("tolerance", result, request := Request(tolerances=tolerances))
    table = Table("Each parameter alone", head, rows)
    return Section("Tolerances", [picture], [table], ". ".join(request.findings) + ".")


def _goals(result: xr.Dataset) -> Section:
    rows = [[line] for line in str(result.attrs["goals"]).splitlines()]
    note = "All goals are met." if result.attrs.get("goals_met") == 1 else "Not all goals are met."
    return Section("Goals", [], [Table("Of the best design", ["Goal and margin"], rows)], note)


def _sections(result: xr.Dataset, tolerances: Mapping[str, str]) -> Iterator[Section]:
    if "goals" in result.attrs:
        yield _goals(result)
    if tolerances:
        yield _tolerances(result, tolerances)
    if "failed" in result and result["failed"].any():
        yield _failures(result)
    if "level_s" in result:
        yield _convergence(result)
    if "s" in result:
        yield _response(result)
    drawn = {"study": "The first variant.", "converge": "The first level."}
    note = drawn.get(result.attrs["command"], "")
    yield Section("Model", [_picture("layout", result)], [_ports(result)], note)
    if "current" in result:
        yield _currents(result)


def report(result: xr.Dataset, tolerances: Mapping[str, str]) -> str:
    result = select(result, {})
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page: str = template.render(
        name=result.attrs["name"],
        summaries={"Result": _facts(result), "Settings": _settings(result)},
        warnings=str(result.attrs.get("warnings", "")).splitlines(),
        sections=list(_sections(result, tolerances)),
        input_text=result.attrs.get("input_text", ""),
    )
    return page
