"""Reads a folder or zip of Gerber and drill files."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import shapely

from ..errors import InputError
from ..importing.excellon import Excellon, Hole, NumberFormat, allegro_format, is_excellon
from ..importing.gerber import Gerber, is_gerber, parse_gerber
from ..importing.registration import Fit, Pads, plated_centres, share_on
from ..importing.shapes import Point, bounded, compose, moved, polygons, spelled_bounds
from ..importing.spelling import some
from .design import Barrel, Design, Mark, Pad, enclosed
from .package import text_files
from .roles import BOTTOM, role_of
from .stackup import BOARD_THICKNESS, Ply, default_stack, json_plies, parse_json, stack_of

_DRILL_SUFFIXES = (".drl", ".xln", ".exc", ".drd")
_COPPER_ENDING = r"\.(gbr|gtl|gbl|ger|gp?\d+)"


class Overrides(NamedTuple):
    """What the user states in place of what the files do."""

    plies: list[Ply] | None = None
    layers: list[str] | None = None  # the copper files, from the top
    drill_format: NumberFormat = NumberFormat()
    drill_shift: Point | None = None


class _Drills(NamedTuple):
    name: str
    readings: dict[NumberFormat, list[Hole]]  # in each format that the file allows
    span: tuple[int, int] | None


def _folder(name: str) -> PurePosixPath:
    return PurePosixPath(name).parent


class _Reader:
    def __init__(self, path: Path, given: Overrides) -> None:
        self._path, self._given = path, given
        self._texts = texts = text_files(path)
        self.design = Design(str(path), [], [])
        gerbers = [name for name, text in texts.items() if is_gerber(text)]
        jobs = self._named(r"\.gbrjob")
        self._job: Mapping[str, Any] = (
            parse_json(texts[jobs[0]], self._full(jobs[0])) if jobs else {}
        )
        self._roles = {name: role_of(name, texts[name], self._job) for name in gerbers}
        self._keep_one_folder()
        if damaged := [name for name in self._named(_COPPER_ENDING) if name not in gerbers]:
            raise InputError(
                f"{self._full(damaged[0])}: not a Gerber file, which has %FS; is it whole?"
            )
        self._images = self._read_copper()
        self._read_stack(jobs[:1])
        self._read_outline_and_masks()
        self._read_pads()
        self._read_drills()

    def _full(self, name: str) -> str:
        return f"{self._path}/{name}"

    def _named(self, ending: str) -> list[str]:
        return [name for name in self._texts if re.search(f"(?i)({ending})$", name)]

    def _with_role(self, kind: str) -> list[str]:
        return [name for name, role in self._roles.items() if role.kind == kind]

    def _parse(self, name: str) -> Gerber:
        return parse_gerber(self._texts[name], self._full(name))

    def _keep_one_folder(self) -> None:
        """Other folders with copper hold other boards or revisions."""
        folders = list(dict.fromkeys(map(_folder, self._with_role("copper"))))
        if len(folders) > 1:
            if len(folders[0].parts) == len(folders[1].parts):
                raise self.design.error(f"both {folders[0]} and {folders[1]} hold copper; give one")
            self.design.notes.append(f"left out: the folders {some(list(map(str, folders[1:])))}")
            self._texts = {k: v for k, v in self._texts.items() if _folder(k) not in folders[1:]}
            self._roles = {name: role for name, role in self._roles.items() if name in self._texts}

    def _copper_files(self) -> list[str]:
        """From the top, with no name for a layer that has no file."""
        design, roles = self.design, self._roles
        if self._given.layers:
            by_name = {PurePosixPath(name).name: name for name in reversed(roles)}
            if absent := [name for name in self._given.layers if name not in by_name]:
                raise design.error(
                    f"it has no Gerber file '{absent[0]}'; it has {some([*by_name], 12)}"
                )
            return [by_name[name] for name in self._given.layers]
        remedy = "name the copper files from the top with --layers"
        if not roles:
            raise design.error("it holds no Gerber files")
        if not (copper := self._with_role("copper")):
            raise design.error(f"none of {some([*roles], 12)} is known as copper; {remedy}")
        if unknown := self._with_role("unknown"):
            design.warnings.append(
                f"left out, as unknown: {some(unknown, 12)}; if copper, {remedy}"
            )
        places: dict[int, str] = {}
        for name in copper:
            if (other := places.setdefault(roles[name].place, name)) != name:
                raise design.error(f"{other} and {name} seem to be the same layer; {remedy}")
        if all(roles[name].by != "name" for name in copper):
            files = [places.get(place, "") for place in range(max(places) + 1)]
        else:
            files = [places[place] for place in sorted(places, key=abs)]
            if 0 not in places:
                raise design.error(
                    f"none of {some(copper, 12)} is known as the top copper; {remedy}"
                )
        return files if len(files) > 1 else [*files, ""]

    def _read_copper(self) -> list[Gerber | None]:
        design, files = self.design, self._copper_files()
        design.layers = [PurePosixPath(name).name or f"L{k + 1}" for k, name in enumerate(files)]
        ways = " and ".join(sorted({self._roles[name].by for name in files if name}))
        design.notes.append(
            f"copper, by {'--layers' if self._given.layers else ways}: {', '.join(design.layers)}"
        )
        images: list[Gerber | None] = []
        for name, layer in zip(files, design.layers, strict=True):
            images.append(image := self._parse(name) if name else None)
            if not image:
                design.warnings.append(f"the layer {layer} has no file, and is taken as empty")
            elif self._roles[name].is_negative and not image.is_negative:
                design.notes.append(f"{layer} is read as a negative")
                images[-1] = image._replace(inverted=not image.inverted)
        return images

    def _read_stack(self, jobs: list[str]) -> None:
        design, count = self.design, len(self.design.layers)
        stated = [("--stack", self._given.plies or [])]
        for name in [] if self._given.plies else self._named(r"stackup\.json")[:1] + jobs:
            full = self._full(name)
            stated.append((name, json_plies(parse_json(self._texts[name], full), full)))
        for source, plies in stated:
            # KiCad's job file lists the plies without thickness for a board that has no stack-up.
            if any(ply.thickness for ply in plies):
                design.stack = stack_of(plies, count, source, design.warnings)
                design.notes.append(f"stack-up: from {source}")
                return
        general = self._job.get("GeneralSpecs")
        thickness = general.get("BoardThickness") if isinstance(general, dict) else None
        if not isinstance(thickness, float | int) or not 0 < thickness < 100:
            thickness = BOARD_THICKNESS
        design.stack = default_stack(count, thickness, design.warnings)

    def _read_outline_and_masks(self) -> None:
        design = self.design
        outlines = [enclosed(self._parse(name).paths) for name in self._with_role("outline")]
        design.outline = max(filter(None, outlines), key=lambda shape: shape.area, default=None)
        drawn = [shape for image in self._images if image for shape, _ in image.strokes]
        if not drawn:
            raise design.error("its copper layers are empty")
        extent = design.outline or bounded(shapely.total_bounds(drawn))
        design.copper = [image.material(extent) if image else [] for image in self._images]
        for name in self._with_role("mask"):
            # The image is the openings, whatever FilePolarity says: tools disagree on that.
            mask = self._parse(name)
            openings = mask.reversed(extent) if mask.inverted else mask.strokes
            design.mask_openings[self._roles[name].place == BOTTOM] = openings

    def _read_pads(self) -> None:
        pads: dict[tuple[str, str, float, float], Pad] = {}
        for layer, image in enumerate(self._images):
            for at, shape, part, pin, net in (
                image.flashes if image and not image.is_negative else []
            ):
                if net and net != "N/C":
                    self.design.nets.append(Mark(net, layer, at))
                if shape:
                    key = part, pin, round(at[0], 3), round(at[1], 3)
                    pad = pads.get(key, Pad(part, pin, at, shape, (), net))
                    pads[key] = pad._replace(layers=(*pad.layers, layer))
        self.design.pads = list(pads.values())

    def _drill_files(self) -> list[_Drills]:
        found = []
        for name in self._with_role("drill"):
            image = self._parse(name)
            kind, *span = image.attributes.get(".FileFunction", ["Plated"])[:3]
            holes = [
                Hole(hole, kind.lower() == "plated") for hole in polygons(compose(image.strokes))
            ]
            ends = (
                (int(span[0]), int(span[1])) if re.fullmatch(r"\d+,\d+", ",".join(span)) else None
            )
            found.append(_Drills(name, {NumberFormat(): holes}, ends))
        parameters = self._named(r"nc_param\.txt")
        beside = allegro_format(self._texts[parameters[0]]) if parameters else NumberFormat()
        for name, text in self._texts.items():
            if name not in self._roles and (
                is_excellon(text) or name.lower().endswith(_DRILL_SUFFIXES)
            ):
                file = Excellon(text, self._full(name), self._given.drill_format, beside)
                readings = {numbers: file.holes(numbers) for numbers in file.formats()}
                if re.search(r"(?i)npth|non[-_ ]?plated|unplated", PurePosixPath(name).name):
                    for holes in readings.values():
                        holes[:] = [Hole(shape, bool(plated)) for shape, plated in holes]
                found.append(_Drills(name, readings, file.span or self._named_span(name)))
        return found

    def _named_span(self, name: str) -> tuple[int, int] | None:
        """KiCad names the file of blind vias by its layers, such as board-front-in1.drl."""
        if not (found := re.search(r"-(front|in\d+)-(in\d+|back)\.\w+$", name)):
            return None
        outer = {"front": 1, "back": len(self.design.layers)}
        top, bottom = (outer.get(word) or int(word[2:]) + 1 for word in found.groups())
        return top, bottom

    def _read_drills(self) -> None:
        design, given = self.design, self._given.drill_shift
        flashes = [flash.at for image in self._images if image for flash in image.flashes]
        pads, copper = Pads(flashes), [s for layer in design.copper for s, dark in layer if dark]

        def fit(holes: list[Hole], shift: Point | None) -> Fit:
            centres = plated_centres(holes)
            return pads.fit(centres) if shift is None else Fit(pads.share(centres, shift), shift)

        def plated(drills: _Drills) -> int:
            return len(plated_centres(next(iter(drills.readings.values()))))

        # The file with the most plated holes sets the origin and the format for the others.
        files = sorted(self._drill_files(), key=plated, reverse=True)
        if not files:
            design.warnings.append("there is no drill file, so the board has no vias")
        shift, usual = given, None
        for drills in files:
            fits = {numbers: fit(holes, shift) for numbers, holes in drills.readings.items()}
            scores = {
                key: (
                    share,
                    not any(by),
                    share_on(copper, plated_centres(drills.readings[key]) + by),
                    key == usual,
                )
                for key, (share, by, _) in fits.items()
            }
            numbers = max(scores, key=scores.__getitem__)
            holes, best = drills.readings[numbers], fits[numbers]
            if len(scores) > 1:
                design.warnings.append(
                    f"{drills.name} does not state its number format, and is read as {numbers}; "
                    "--drill-format changes that"
                )
            self._check_fit(drills, best, plated(drills), scores[numbers][2])
            shift, usual = best.shift, usual or numbers
            self._add_holes(drills, [Hole(moved(shape, shift), how) for shape, how in holes])

    def _check_fit(self, drills: _Drills, fit: Fit, count: int, on_copper: float) -> None:
        if not count:
            return
        on_pads = f"{round(fit.share * count)} of {count} plated holes are on pads"
        if not fit.is_unique or on_copper < 0.5:
            cause = "most holes miss the copper" if fit.is_unique else "several shifts fit the pads"
            raise InputError(
                f"{self._full(drills.name)}: {cause}; give the drills' origin with --drill-shift "
                "X:Y, or their numbers with --drill-format"
            )
        shifted = f"shifted by {spelled_bounds(fit.shift)} mm; " if any(fit.shift) else ""
        lines = self.design.notes if fit.share >= 0.5 else self.design.warnings
        lines.append(f"{drills.name}: {shifted}{on_pads}")

    def _add_holes(self, drills: _Drills, holes: list[Hole]) -> None:
        count = len(self.design.layers)
        top, bottom = sorted(drills.span or (1, count))
        if not 1 <= top < bottom <= count:
            raise self.design.error(
                f"{drills.name} joins the layers {top} and {bottom}, but there are {count}; "
                "add the missing copper files"
            )
        self.design.bare_holes += [shape for shape, plated in holes if plated is False]
        barrels = [shape for shape, plated in holes if plated is not False]
        self.design.barrels += [Barrel(shape, top - 1, bottom - 1) for shape in barrels]


def read_fabrication(path: Path, given: Overrides) -> Design:
    return _Reader(path, given).design
