"""Imports and solves other people's boards, and compares them with measurement and formulas.

Usage: .venv/bin/python tests/bench/layouts.py [interdigital] [through] [beatty]
Needs ../shared/layouts. Leaves the boards and results in the working folder.
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import skrf
from skrf.media import DefinedGammaZ0, MLine

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
import harness
from boxmom_post import open_result
from boxmom_post.cli import main as post
from boxmom_post.pictures.tdr import step_response

LAYOUTS = harness.SHARED / "layouts"
# Width and length in mm of each section between the pads' centres.
LINES = {
    "through": ("J4.1,J3.1", [(0.45, 45)]),
    "beatty": ("J2.1,J1.1", [(0.45, 22.5), (1.35, 55), (0.45, 22.5)]),
}


def solved(name, source, ports):
    def spent():
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    assert post(["import", str(LAYOUTS / source), "--ports", ports, "-o", f"{name}.yaml"]) == 0
    done = harness.run("run", f"{name}.yaml", timeout=1800)
    print(
        *(line for line in done.stderr.splitlines() if "grid" in line or "warning" in line),
        sep="\n",
    )
    print(f"{done.stdout}{name}: {spent() - start:.0f} CPU seconds, with the import")
    result = open_result(f"{name}.nc")
    return result["frequency"].values, result["s"].values


def passband(f, s21):
    """Between the outermost points that are 3 dB below the peak."""
    fine = np.linspace(2e9, 5e9, 30001)
    level = np.interp(fine, f, 20 * np.log10(abs(s21)))
    low, high = fine[level > level.max() - 3][[0, -1]]
    centre, width = (low + high) / 2e9, (high - low) / 1e6
    return f"centre {centre:.3f} GHz, width {width:.0f} MHz, peak {level.max():.1f} dB"


def interdigital():
    f, s = solved("interdigital", "interdigital", "97:-127.62,141.8:-127.62")
    measured = skrf.Network(LAYOUTS / "interdigital" / "measured-s21.s1p")
    print("boxmom:  ", passband(f, s[:, 1, 0]))
    print("measured:", passband(measured.f, measured.s[:, 0, 0]))


def line(name):
    """The formulas are Hammerstad and Jensen's, with thickness, loss and dispersion."""
    ports, sections = LINES[name]
    f, s = solved(name, "kicad/tdr-standard.kicad_pcb", ports)
    band = skrf.Frequency.from_f(f, unit="Hz")
    stack = {"h": 0.48e-3, "t": 35e-6, "ep_r": 4.5, "tand": 0.02, "rho": 1 / 5.8e7, "rough": 0}
    circuit, delay, middles = DefinedGammaZ0(band).thru(), 0, []
    for width, length in sections:
        strip = MLine(band, z0_port=50, w=width * 1e-3, diel="frequencyinvariant", **stack)
        circuit **= strip.line(length, "mm")
        k = len(f) // 4
        trip = 2e-3 * length * strip.beta[k] / band.w[k]
        middles.append((width, strip.z0_characteristic[k].real, delay + trip / 2))
        delay += trip
    for width, impedance, at in middles:
        seen = [
            np.interp(at, *step_response(f, each[:, 0, 0], 1 / f[-1])) for each in (s, circuit.s)
        ]
        own, formulas = (50 * (1 + r) / (1 - r) for r in seen)
        print(f"{width} mm, {impedance:.2f} ohm: TDR {own:.2f}, and of the formulas {formulas:.2f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Conductor loss calculation invalid")  # below 32 MHz
    for case in sys.argv[1:] or ("interdigital", *LINES):
        line(case) if case in LINES else interdigital()
