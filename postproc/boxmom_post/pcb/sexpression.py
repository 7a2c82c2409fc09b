"""KiCad's S-expressions, parsed by sexpdata."""

import math
import re
from collections.abc import Iterator
from typing import Any

import sexpdata

from ..errors import InputError


class Node(list[Any]):
    """A list whose first word names it. Atoms stay text, since 01 and 1e3 are names of pins."""

    __slots__ = ("start",)
    start: int  # in the file's text

    @property
    def kind(self) -> str:
        return self[0] if self and isinstance(self[0], str) else ""

    def children(self, *kinds: str) -> Iterator["Node"]:
        """Of these kinds, or else all."""
        nodes = (item for item in self if isinstance(item, Node))
        return (node for node in nodes if not kinds or node.kind in kinds)

    def child(self, kind: str) -> "Node":
        """Empty if there is none."""
        return next(self.children(kind), _NOTHING)

    @property
    def words(self) -> list[str]:
        return [item for item in self[1:] if isinstance(item, str)]

    def word(self, kind: str, default: str = "") -> str:
        return next(iter(self.child(kind).words), default)

    def has(self, flag: str) -> bool:
        """In any of KiCad's spellings: flag, (flag) and (flag yes)."""
        return flag in self.words or (bool(self.child(flag)) and self.word(flag) != "no")

    def values(self, least: int) -> list[float]:
        """Raises ValueError unless it has at least this many numbers."""
        try:
            values = [float(word) for word in self.words if not word.isalpha()]
        except ValueError:
            values = [math.nan]
        if len(values) < least or not all(abs(value) < 1e6 for value in values):
            raise ValueError(f"({' '.join([self.kind, *self.words])[:60]}) lacks a valid number")
        return values

    def numbers(self, kind: str, least: int) -> list[float]:
        if not (child := self.child(kind)):
            raise ValueError(f"the {self.kind} has no ({kind} ...)")
        return child.values(least)

    def number(self, kind: str, default: float) -> float:
        return self.numbers(kind, 1)[0] if self.child(kind) else default


_NOTHING = Node()


class _Parser(sexpdata.Parser):  # type: ignore[misc]
    """KiCad has no comments and no square brackets: D[0] is one word."""

    def __init__(self, text: str) -> None:
        super().__init__(text, line_comment="\0")
        self.brackets, self.closing_brackets = {"(": ")"}, {")"}
        self.atom_end = set('()" \t\n\r\f\v')
        self.atom_end_or_escape_re = re.compile(r'[()" \t\n\r\f\v]')

    def atom(self, token: str) -> str:
        return token

    def parse_sexp(self, start: int) -> tuple[int, Node]:
        end, items = super().parse_sexp(start)
        node = Node(items)
        node.start = start
        return end, node


def parse(text: str, name: str, kind: str) -> Node:
    """The file's one list, which must be of this kind."""
    if not re.match(rf"\s*\(\s*{kind}\b", text):
        raise InputError(f"{name}: not a KiCad board, which starts with ({kind}")
    try:
        root: Node = _Parser(text).parse()[0]
    except MemoryError:
        raise
    except Exception as error:  # The parser raises almost any type on damaged text.
        raise InputError(
            f"{name}: its brackets or quotes do not match; is it cut short?"
        ) from error
    return root
