"""What each Gerber file is: by its X2 attribute, by the job file, or by its name."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

BOTTOM = 1000  # the place of the bottom copper, until the layers are counted


class Role(NamedTuple):
    kind: str  # copper, mask, outline, drill, other, or unknown
    place: int = 0  # Copper counts from 0 at the top; a mask is 0 or BOTTOM.
    by: str = "name"
    is_negative: bool = False


_TOP, _LOW = r"(top|front|f)", r"(bottom|bot|back|b)"
_METAL = r"(cu|copper|layer|signal|etch)"
_MASK = r"(solder ?)?(mask|resist|stop)|sm"
# For a name in lower case whose words are parted by spaces, with its suffix after a point.
_NAMES = [
    (r"\.(g[tb][op]|gd\d+|gg\d+|gp[tb]|pl[cs]|cr[cs]|ss[tb]|sp[tb])$", Role("other")),
    (
        r"silk|paste|legend|overlay|fab\b|assembly|c(our)?ty(ar)?d|crtyd|adhes|\bmap\b",
        Role("other"),
    ),
    (r"\b(user|dwgs|cmts|eco\d|margin|drawing|document)", Role("other")),
    (rf"\.(gts|stc|smt|tsm)$|\b{_TOP} ?({_MASK})|({_MASK}) ?top", Role("mask")),
    (rf"\.(gbs|sts|smb|bsm)$|\b{_LOW} ?({_MASK})|({_MASK}) ?bot", Role("mask", BOTTOM)),
    (r"\.(gko|gm1|gml|dim|oln)$|edge ?cuts|outline|profile", Role("outline")),
    (r"\.gm\d+$", Role("other")),
    (rf"\.(gtl|cmp|top)$|\b{_TOP} ?{_METAL}\b|{_METAL} ?top|\btop\.", Role("copper")),
    (rf"\.(gbl|sol|bot)$|\b{_LOW} ?{_METAL}\b|{_METAL} ?bot|\bbot(tom)?\.", Role("copper", BOTTOM)),
]
_INNER = r"\b(?:in|inner|mid|internal)(?: ?layer)? ?(\d+)|\.(?:g|gl|gp|ly|in)(\d+)l?$|\bl(\d+)\b"


def _by_function(function: str, by: str) -> Role:
    kind, *fields = (field.strip().lower() for field in function.split(","))
    if kind == "copper" and fields and re.fullmatch(r"l[1-9]\d?", fields[0]):
        return Role("copper", int(fields[0][1:]) - 1, by)
    if kind == "soldermask":
        return Role("mask", BOTTOM if "bot" in fields else 0, by)
    others = {"profile": "outline", "plated": "drill", "nonplated": "drill", "copper": "unknown"}
    return Role(others.get(kind, "other"), 0, by)


def _by_name(name: str) -> Role:
    path = PurePosixPath(name.lower())
    words = re.sub(r"[^a-z0-9]+", " ", path.stem) + path.suffix
    # The project's name comes first, and may hold any word: try the shortest ending that tells.
    for start in reversed([0, *(gap.end() for gap in re.finditer(r" |(?=\.)", words))]):
        ending = words[start:]
        if re.fullmatch(r"(top|bot|bottom)\.\w+", ending) and re.search(
            _MASK + "|silk|paste", words
        ):
            continue
        for pattern, role in _NAMES:
            if re.search(pattern, ending):
                return role
        if found := re.search(_INNER, ending):
            # Altium plots its planes as negatives.
            is_plane = path.suffix.startswith(".gp")
            return Role("copper", -int(found[found.lastindex or 0]) - 1, is_negative=is_plane)
    return Role("unknown")


def role_of(name: str, text: str, job: Mapping[str, Any]) -> Role:
    """Inner layers that are known by name alone have negative places, which fall with depth."""
    if found := re.search(r"TF\.FileFunction,([^*%]*)", text):
        return _by_function(found[1], "attribute")
    listed = job.get("FilesAttributes")
    for entry in listed if isinstance(listed, list) else []:
        if isinstance(entry, dict) and entry.get("Path") == PurePosixPath(name).name:
            role = _by_function(str(entry.get("FileFunction")), "job file")
            is_negative = role.kind == "copper" and entry.get("FilePolarity") == "Negative"
            return role._replace(is_negative=is_negative)
    return _by_name(name)
