"""Reads Touchstone files by the solver's rules, which docs/limits.md states.

scikit-rf's reader takes some valid files otherwise: it scales version 1's Y the wrong way, and
refuses information blocks and noise data that start at the last frequency.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import skrf

from .errors import InputError
from .files import read_text

_UNITS = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(E[+-]?[0-9]+)?")
_PASTED = str.maketrans({"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-", "\ufeff": ""})
# Only spaces and tabs part words.
_ODD_SPACE = re.compile(r"[^\S \t\n]")
_MOST_PORTS = 1024


class _Damaged(Exception):
    pass


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word)) and bool(np.isfinite(float(word)))


def _numbers(text: str) -> list[float]:
    for word in text.split():
        if not _is_number(word):
            remedy = "; write a point, not a decimal comma" if "," in word else ""
            raise _Damaged(f"{word[:20]!r} is not a number{remedy}")
    return [float(word) for word in text.split()]


@dataclass
class _Reader:
    ports: int
    kind: str = "S"
    form: str = "MA"
    triangle: str = "F"
    unit: float = 1e9
    section: str = "data"
    promised_count: float = 0
    version_2: bool = False
    has_options: bool = False
    rows_first: bool = False
    in_impedances: bool = False
    resistances: list[float] = field(default_factory=lambda: [50.0])
    reference: list[float] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    impedances: list[float] = field(default_factory=list)

    @property
    def record_length(self) -> int:
        return 1 + self.ports * (2 * self.ports if self.triangle == "F" else self.ports + 1)

    def read_line(self, line: str) -> None:
        text, mark, comment = (part.strip() for part in line.upper().partition("!"))
        self.read_comment(comment if mark and not text else "")
        if text.startswith("["):
            keyword, _, argument = text[1:].partition("]")
            self.read_keyword(keyword, argument.strip())
        elif text.startswith("#"):
            if not self.has_options:
                self.read_options(text[1:].split())
            self.has_options = True
        elif self.section == "reference":
            self.reference += _numbers(text)
        elif self.section == "data" and text:
            self.read_data(_numbers(text))

    def read_comment(self, comment: str) -> None:
        words = comment.removeprefix("PORT IMPEDANCE").split()
        named = comment.startswith("PORT IMPEDANCE") and bool(self.numbers)
        self.in_impedances = (
            (named or self.in_impedances) and bool(words) and all(map(_is_number, words))
        )
        if self.in_impedances:
            self.impedances += map(float, words)

    def read_options(self, words: list[str]) -> None:
        while words:
            word = words.pop(0)
            if word in _UNITS:
                self.unit = _UNITS[word]
            elif word in ("S", "Y", "Z", "H", "G"):
                self.kind = word
            elif word in ("RI", "MA", "DB"):
                self.form = word
            elif word == "R":
                self.resistances = []
                while words and _is_number(words[0]):
                    self.resistances.append(float(words.pop(0)))
                if min(self.resistances, default=0) <= 0:
                    raise _Damaged("R needs a resistance above 0")
            else:
                raise _Damaged(f"{word[:20]!r} is not supported in the option line")

    def read_keyword(self, keyword: str, argument: str) -> None:
        number = float(argument) if _is_number(argument) else np.nan
        unsettled = not self.numbers
        if self.section == "ignored":
            self.section = "data" if keyword == "END INFORMATION" else "ignored"
        elif keyword in ("END", "NOISE DATA", "BEGIN INFORMATION"):
            self.section = "ignored"
        elif keyword == "NETWORK DATA":
            self.section = "data"
        elif keyword == "VERSION":
            self.version_2 = True
        elif keyword == "NUMBER OF PORTS" and unsettled and number in range(1, _MOST_PORTS + 1):
            self.ports = int(number)
        elif keyword == "TWO-PORT DATA ORDER" and argument[:5] in ("12_21", "21_12"):
            self.rows_first = argument[0] == "1"
        elif keyword == "NUMBER OF FREQUENCIES" and _is_number(argument):
            self.promised_count = number
        elif keyword == "MATRIX FORMAT" and unsettled and argument[:1] in ("F", "L", "U"):
            self.triangle = argument[0]
        elif keyword == "REFERENCE":
            self.section = "reference"
            self.reference += _numbers(argument)
        elif keyword == "MIXED-MODE ORDER":
            raise _Damaged("the data must be single-ended; they are paired as the result is")
        elif keyword != "NUMBER OF NOISE FREQUENCIES":
            raise _Damaged(f"[{keyword[:40]}] is not supported, misplaced or has a bad value")

    def read_data(self, values: list[float]) -> None:
        if not self.has_options:
            raise _Damaged("an option line such as '# GHz S RI R 50' must come before the data")
        if not self.ports:
            raise _Damaged("the number of ports is unknown; name the file .s1p, .s2p and so on")
        length = self.record_length
        done = len(self.numbers) % length
        falls = not done and (values[0] <= self.numbers[-length] if self.numbers else values[0] < 0)
        if falls and self.ports == 2 and not self.version_2 and len(values) == 5:
            self.section = "ignored"  # Noise data follow.
            return
        if done + len(values) > length or (not self.version_2 and len(values) % 2 != (done == 0)):
            raise _Damaged(
                f"a {self.ports}-port has {length - 1} numbers after each frequency; "
                "is a number missing, or the file misnamed?"
            )
        if falls:
            raise _Damaged("frequencies must rise, from 0 or more")
        self.numbers += values

    def matrices(self, records: np.ndarray) -> np.ndarray:
        first, second, n = records[:, 1::2], records[:, 2::2], self.ports
        size = 10 ** (first / 20) if self.form == "DB" else first
        values = (
            first + 1j * second if self.form == "RI" else size * np.exp(1j * np.radians(second))
        )
        if self.triangle == "F":
            full: np.ndarray = values.reshape(-1, n, n)
            return full.swapaxes(1, 2) if n == 2 and not self.rows_first else full
        rows, columns = np.tril_indices(n) if self.triangle == "L" else np.triu_indices(n)
        full = np.empty((len(records), n, n), complex)
        full[:, rows, columns] = full[:, columns, rows] = values
        return full

    def own_impedances(self, count: int) -> np.ndarray:
        """Those of HFSS's comments: a value per port, or a diagonal matrix, at each frequency."""
        n, parts = self.ports, np.array(self.impedances)
        if len(parts) in (2 * n * count, 2 * n * n * count):
            values = (parts[::2] + 1j * parts[1::2]).reshape(count, -1)
            own: np.ndarray = values[:, :: 1 if values.shape[1] == n else n + 1]
            if (own.real > 0).all() and np.count_nonzero(values) == own.size:
                return own
        raise _Damaged("its 'Port Impedance' comments cannot be used; export it renormalised")

    def network(self) -> skrf.Network:
        n, (count, left_over) = self.ports, divmod(len(self.numbers), self.record_length)
        if not self.numbers:
            raise _Damaged("the file holds no network data")
        if left_over or (self.promised_count > 0 and self.promised_count != count):
            raise _Damaged(f"the data are incomplete for {n} ports; is it cut short or misnamed?")
        reference = np.array(
            self.reference or self.resistances * (n if len(self.resistances) == 1 else 1)
        )
        if len(reference) != n or reference.min() <= 0:
            raise _Damaged("the reference needs a value above 0 per port")
        if self.kind in "HG" and n != 2:
            raise _Damaged("H and G parameters need two ports")
        records = np.reshape(self.numbers, (count, -1))
        matrix, root, same = self.matrices(records), np.sqrt(reference), np.eye(n)
        # Each kind is a law A v + B i = 0, in v = V / sqrt(R) = a + b and i = I sqrt(R) = a - b.
        if self.kind != "S":
            pattern = {"Z": [1], "Y": [0], "H": [1, 0], "G": [0, 1]}[self.kind]
            gives_voltage = np.resize(pattern, n) > 0
            if self.version_2:
                scale = np.where(gives_voltage, 1 / root, root)
                matrix = matrix * np.outer(scale, scale)
            a, b = np.where(gives_voltage, same, -matrix), np.where(gives_voltage, -matrix, same)
            matrix = np.linalg.solve(b - a, b + a)
        elif self.impedances:
            ratio = np.sqrt(self.own_impedances(count))[:, None, :] / root
            a, b = (same - matrix) / ratio, -(same + matrix) * ratio
            matrix = np.linalg.solve(b - a, b + a)
        frequencies = records[:, 0] * self.unit
        if not np.isfinite(np.abs(matrix) ** 2).all() or not np.isfinite(frequencies).all():
            raise _Damaged("a value in the file is out of range")
        frequency = skrf.Frequency.from_f(frequencies, unit="Hz")
        return skrf.Network(frequency=frequency, s=matrix, z0=np.tile(reference, (count, 1)))


def read_touchstone(path: Path) -> skrf.Network:
    """S-parameters on the file's real references."""
    named = re.match(r"\..([0-9]{1,4})(?![0-9])", path.suffix)
    reader, number = _Reader(int(named[1]) if named else 0), 0
    text = _ODD_SPACE.sub("?", read_text(path).translate(_PASTED))
    try:
        for line in text.removesuffix("\n").split("\n"):
            number += 1
            reader.read_line(line)
        with np.errstate(all="ignore"):
            network = reader.network()
    except (_Damaged, np.linalg.LinAlgError) as error:
        cause = error if isinstance(error, _Damaged) else "the data have no S-parameters"
        raise InputError(f"{path}:{number}: not a valid Touchstone file: {cause}") from error
    network.name = path.name
    return network
