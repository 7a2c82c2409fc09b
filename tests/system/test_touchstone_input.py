"""The solver and boxmom-post read one set of Touchstone files, each to the value that it means."""

from pathlib import Path

import numpy as np
import pytest

from boxmom_post.errors import InputError
from boxmom_post.touchstone import read_touchstone
from harness import refusal
from solving import board, solve, write

# A two-port that is neither reciprocal nor symmetric, in ohm.
Z = np.array([[80 + 30j, 20 - 5j], [35 + 10j, 40 - 25j]])
H = np.array([[np.linalg.det(Z), Z[0, 1]], [-Z[1, 0], 1]]) / Z[1, 1]
OWN = np.array([200 - 20j, 30 + 4j])
UNEQUAL = np.sqrt(np.outer([50, 75], [50, 75]))


def s_of(z, impedances=50):
    """Travelling waves."""
    root = np.sqrt(np.broadcast_to(impedances, len(z)))
    z, same = z / np.outer(root, root), np.eye(len(z))
    return np.linalg.solve(z + same, z - same)


def data(matrix, form="RI", after=""):
    """Two frequencies, with the matrix by columns."""
    values = np.ravel(matrix, order="F")
    size, angle = np.abs(values), np.angle(values, deg=True)
    pairs = {"RI": (values.real, values.imag), "MA": (size, angle)}
    pairs["DB"] = 20 * np.log10(size), angle
    numbers = " ".join(f"{x:.12e}" for x in np.ravel(pairs[form], order="F"))
    return "".join(f"{frequency} {numbers}\n{after}" for frequency in (1, 2))


def version_2(options, matrix, keywords=""):
    return (
        f"[Version] 2.0\n# GHz {options}\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        f"[Number of Frequencies] 2\n{keywords}[Network Data]\n{data(matrix.T)}[End]\n"
    )


S = s_of(Z)
HFSS = "! Gamma ! 0 20 0 21\n! Port Impedance200 -20\n!   30 4\n\n"
TERMINAL = "! Port Impedance 200 -20 0 0\n! 0 0 30 4\n"
FILES = {
    "decibel.s2p": "! Port impedance 75\n#r 50 db s\n" + data(S, "DB"),
    "noise.s2p": "# GHz S MA R 50\n" + data(S, "MA") + "! noise\n2 1.5 .3 20 .2\n",
    "admittance.s2p": "# GHz Y RI R 25\n" + data(25 * np.linalg.inv(Z)),
    "two-references.s2p": "# GHz S RI R 50 75\n" + data(s_of(Z, [50, 75])),
    "two-references-z.s2p": "# GHz Z RI R 50 75\n" + data(Z / UNEQUAL),
    "hybrid.s2p": "# GHz H RI R 50\n" + data(H * [[1 / 50, 1], [1, 50]]),
    "inverse-hybrid.ts": version_2("G RI", np.linalg.inv(H), "[Reference] 25\n75\n"),
    "admittance.ts": version_2("Y RI R 25", np.linalg.inv(Z)),
    "information.ts": version_2("S RI", S, "[Begin Information]\nfoo\n[End Information]\n"),
    "unrenormalised.s2p": "# GHZ S MA\n" + data(s_of(Z, OWN), "MA", HFSS),
    "resaved.s2p": ("\ufeff# GHZ S MA\n" + data(s_of(Z, OWN), "MA", HFSS)).replace("\n", "\r\r\n"),
    "terminal.s2p": "# GHZ S RI R 50\n" + data(s_of(Z, OWN), after=TERMINAL),
}
# Each with the line that both programs blame.
DAMAGED = {
    "three-references.s2p": ("# RI R 50 75 50\n" + data(S), 3),
    "coupled.s2p": ("# RI\n" + data(S, after="! Port Impedance 50 0 9 0 9 0 50 0\n"), 5),
    "one-impedance.s2p": ("# RI\n" + data(S) + "! Port Impedance 50 0\n", 4),
    "misnamed.s1p": ("# RI\n" + data(S), 2),
    "comma.s2p": ("# RI\n" + data(S).replace(".", ",", 1), 2),
    "mixed-mode.ts": (version_2("S RI", S, "[Mixed-Mode Order] D1,2 C1,2\n"), 6),
}


def fixture(name, text, ports=2):
    """Lines of 40 nm from each port to its pin, which change S by under 1e-5."""
    Path(name).write_bytes(text.encode())
    rows = [15 + 20 * k for k in range(ports)]
    return board(
        (40, 50),
        (4, 5),
        [(10, 1), (10, 1)],
        [1],
        units={"length": "nm", "frequency": "GHz"},
        traces=[{"level": 1, "rect": [0, y - 5, 40, y + 5]} for y in rows],
        ports=[{"level": 1, "at": [0, y]} for y in rows],
        components=[
            {"file": str(Path(name).resolve()), "pins": [{"level": 1, "at": [40, y]} for y in rows]}
        ],
        options={"deembed": False},
    )


def assert_both_read(name, text, expected):
    result = solve(fixture(name, text, len(expected)))
    np.testing.assert_allclose(result.s[0], expected, atol=1e-5)
    network = read_touchstone(Path(name))
    assert list(network.f) == [1e9, 2e9]
    np.testing.assert_allclose(s_of(network.z[0]), expected, atol=1e-9)


@pytest.mark.parametrize("name", FILES)
def test_both_read_the_same_two_port(name):
    assert_both_read(name, FILES[name], S)


def test_a_load_matched_to_its_own_200_ohm():
    text = "!Data is not renormalized\n# GHZ S MA\n" + data(
        [[1e-30]], "MA", "! Port Impedance 200 0\n"
    )
    assert_both_read("load.s1p", text, [[0.6]])


@pytest.mark.parametrize("name", DAMAGED)
def test_both_refuse_at_the_same_line(name):
    text, line = DAMAGED[name]
    assert f"{name}:{line}: " in refusal("check", write(fixture(name, text), "board.yaml"))
    with pytest.raises(InputError, match=f"{name}:{line}: "):
        read_touchstone(Path(name))
