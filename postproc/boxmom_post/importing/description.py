"""The stack description: a board file whose shapes come from layout files.

Only the keys that the import acts on are read here. The solver validates the rest.
"""

import difflib
import math
import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..files import read_text

_READ = ("format", "units", "gdsii", "box", "traces", "vias", "ports", "components")
_MOST_VALUES = 1_000_000
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


def as_number(value: Any) -> float | None:
    """None for an expression."""
    is_number = isinstance(value, str) and _NUMBER.fullmatch(value)
    return float(value) if is_number and math.isfinite(float(value)) else None


class Table(dict[str, Any]):
    """A YAML mapping that knows its place. Scalars stay text, as they do in the solver."""

    def __init__(self, path: Path, line: int) -> None:
        super().__init__()
        self.path, self.line = path, line

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}:{self.line}: {reason}")

    def _typed(self, key: str, kind: type, example: str) -> Any:
        if not isinstance(self.get(key), kind) or not self[key]:
            near = [] if key in self else difflib.get_close_matches(key, self, 1, 0.7)
            hint = f"; is '{near[0]}' mistyped?" if near else ""
            raise self.error(f"expected {key}: {example}{hint}")
        return self[key]

    def text(self, key: str, example: str) -> str:
        return str(self._typed(key, str, example))

    def level(self, key: str) -> int:
        value = as_number(self.text(key, "1"))
        if value is None or not value.is_integer() or not 0 <= value < 1e6:
            raise self.error(f"{key} must be a level's number, such as 1")
        return int(value)

    def table(self, key: str, example: str) -> "Table":
        table: Table = self._typed(key, Table, example)
        return table

    def tables(self, key: str) -> list["Table"]:
        """An optional list of mappings."""
        items = self.get(key) or []
        if not isinstance(items, list) or not all(isinstance(item, Table) for item in items):
            raise self.error(f"{key} must be a list of mappings")
        return items

    def numbers(self, key: str, count: int, example: str) -> list[float]:
        values = [as_number(item) for item in self._typed(key, list, example)]
        if len(values) != count or None in values:
            raise self.error(f"expected {count} numbers with no decimal comma, {key}: {example}")
        return [value for value in values if value is not None]

    def file(self, example: str) -> Path:
        """The key `file`, which is relative to the description."""
        return self.path.parent / self.text("file", example)

    def without(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in keys}


class Description:
    def __init__(self, path: Path, *more: str) -> None:
        """`more` are further top-level keys to read."""
        self._path, self._values, self._read = path, 0, (*_READ, *more)
        self.lines: dict[str, int] = {}  # of the top-level keys
        self.root = Table(path, 1)
        # Every top-level entry as it was written, with its comments.
        self.sections: dict[str, str] = {}
        # Text that is pasted from a web page brings no-break spaces.
        text = read_text(path).replace("\xa0", " ")
        try:
            self._split(text, yaml.compose(text, yaml.BaseLoader))
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            problem = "a tab; indent with spaces" if r"'\t'" in str(error) else error.problem
            raise InputError(f"{path}:{line}: not valid YAML: {problem}") from error
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{path}: not valid YAML: {error}") from error

    def _split(self, text: str, document: yaml.Node | None) -> None:
        if not isinstance(document, yaml.MappingNode):
            raise self.root.error("expected a stack description, with units, box, layers, traces")
        for key, value in document.value:
            name = self._key(key, self.sections)
            start, end = key.start_mark.index, value.end_mark.index
            is_alias = end < start
            section = text[start:].partition("\n")[0] if is_alias else text[start:end]
            self.sections[name] = section.rstrip()
            self.lines[name] = key.start_mark.line + 1
            if name in self._read:
                self.root[name] = self._convert(value)
            else:
                self.root[name] = None

    def _key(self, node: yaml.Node, earlier: dict[str, Any]) -> str:
        place = Table(self._path, node.start_mark.line + 1)
        if not isinstance(node, yaml.ScalarNode):
            raise place.error("a key must be a name")
        if node.value.isdigit():
            raise place.error("a number seems to have a decimal comma; write a point")
        if node.value in earlier:
            raise place.error(f"'{node.value}' is given twice; keep one")
        return str(node.value)

    def _convert(self, node: yaml.Node) -> Any:
        self._values += 1
        if self._values > _MOST_VALUES:
            raise self.root.error(f"more than {_MOST_VALUES:,} values, with aliases expanded")
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item) for item in node.value]
        table = Table(self._path, node.start_mark.line + 1)
        for key, value in node.value:
            table[self._key(key, table)] = self._convert(value)
        return table
