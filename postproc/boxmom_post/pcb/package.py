"""The text files of a folder or a zip. Nothing is unpacked to disk."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from ..errors import InputError
from ..files import decoded, read_bytes
from ..importing.excellon import is_excellon
from ..importing.gerber import is_gerber

MOST_BYTES, MOST_FILES = 256 * 2**20, 10_000
_DEPTHS = ("*", "*/*", "*/*/*")
# Large files that are often sent along.
_OTHER = re.compile(r"(?i)(^|/)(\.[^./]|__MACOSX)|\.(pdf|step|stp|wrl|zip|png|jpg|nc4|kicad_\w+)$")
_FABRICATION = re.compile(r"(?i)(\.(gbr|gtl|gbl|ger|gp?\d+|drl|xln|gbrjob)|stackup\.json)$")


def _check_size(path: Path, sizes: list[int]) -> None:
    if sum(sizes) > MOST_BYTES or len(sizes) > MOST_FILES:
        raise InputError(
            f"{path}: it holds {len(sizes):,} files of {sum(sizes) / 2**20:,.0f} MiB, and the "
            f"limits are {MOST_FILES:,} and {MOST_BYTES >> 20} MiB; give only fabrication files"
        )


def _unzipped(path: Path) -> dict[str, bytes]:
    read_bytes(path, 1)
    try:
        with zipfile.ZipFile(path) as archive:
            members = {each.filename.replace("\\", "/"): each for each in archive.infolist()}
            for name in members:
                if re.match(r"/|[A-Za-z]:", name) or ".." in PurePosixPath(name).parts:
                    raise InputError(f"{path}: '{name}' would unpack outside the zip's folder")
            _check_size(path, [each.file_size for each in archive.infolist()])
            contents = {}
            for name, each in members.items():
                if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    # Only with deflate does zipfile stop at the size that a member declares.
                    raise InputError(f"{path}: '{name}' has an unusual compression; unpack the zip")
                if not each.is_dir() and not _OTHER.search(name):
                    with archive.open(each) as member:
                        contents[name] = member.read(each.file_size + 1)
            return contents
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The reader raises almost any type on damaged bytes.
        raise InputError(f"{path}: the zip is damaged, cut short or encrypted") from error


def _listed(path: Path) -> dict[str, bytes]:
    files = {
        file.relative_to(path).as_posix(): file for depth in _DEPTHS for file in path.glob(depth)
    }
    files = {
        name: file for name, file in files.items() if file.is_file() and not _OTHER.search(name)
    }
    _check_size(path, [file.stat().st_size for file in files.values()])
    return {name: read_bytes(file) for name, file in files.items()}


def text_files(path: Path) -> dict[str, str]:
    """By their names within `path`, the least deep first."""
    contents = _listed(path) if path.is_dir() else _unzipped(path)
    texts = {}
    for name in sorted(contents, key=lambda name: (name.count("/"), name)):
        data = contents.pop(name)
        try:
            texts[name] = decoded(data, name)
        except InputError as error:
            # Zeros lead and end a punched tape. Other files with zeros are of no interest.
            text = data.decode("latin-1").strip("\0")
            if _FABRICATION.search(name) or is_gerber(text[:9999]) or is_excellon(text[:9999]):
                if "\0" in text:
                    raise InputError(f"{path}/{name}: it is damaged, or not text") from error
                texts[name] = decoded(text.encode(), name)
    return texts
