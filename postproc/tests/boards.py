"""Small boards, and the solver's commands that give each kind of result."""

NAME = "<b>&=1+1"

STUB = f"""\
format: 1
name: "{NAME}"
units: {{length: mm, frequency: GHz}}
parameters: {{stub: 3, eps: 4.4}}
box: {{size: [12, 8], cells: [24, 16]}}
layers:
  - {{thickness: 0.5, eps_r: eps, tan_delta: 0.02}}
  - {{thickness: 3, eps_r: 1}}
traces:  # </pre><script>alert(1)</script>
  - {{level: 1, rect: [0, 2, 12, 3]}}
  - {{level: 1, rect: [4, 3, 5, "3 + stub"]}}
vias:
  - {{from: 0, to: 1, rect: [4, "2.5 + stub", 5, "3 + stub"]}}
ports:
  - {{level: 1, at: [0, 2.5]}}
  - {{level: 1, at: [12, 2.5], impedance: 75}}
sweep: {{start: 1, stop: 7, points: 4}}
"""

# A strip in air, 30 mm long, whose width gives 50 ohm within a few per cent.
AIR_LINE = """\
format: 1
units: {length: mm, frequency: GHz}
box: {size: [30, 6], cells: [60, 32]}
layers: [{thickness: 0.5, eps_r: 1}, {thickness: 0.5, eps_r: 1}]
traces: [{level: 1, rect: [0, 2.25, 30, 3.75]}]
ports: [{level: 1, at: [0, 3]}, {level: 1, at: [30, 3]}]
sweep: {start: 1, stop: 7, points: 7}
"""


def lines(impedances):
    """A port for each impedance, at the ends of coupled lines. No two ports see the same."""
    count = len(impedances)
    ys = [1 + 1.5 * k for k in range((count + 1) // 2)]
    ends = [(x, y + 0.5) for y in ys for x in (0, 8)]
    traces = [f"{{level: 1, rect: [0, {y}, 8, {y + 1}]}}" for y in ys]
    ports = [
        f"{{level: 1, at: [{x}, {y}], impedance: {impedance}}}"
        for (x, y), impedance in zip(ends, impedances, strict=False)
    ]
    return f"""\
format: 1
units: {{length: mm, frequency: GHz}}
box: {{size: [8, 9], cells: [16, 18]}}
layers: [{{thickness: 0.5, eps_r: 4.4, tan_delta: 0.02}}, {{thickness: 2, eps_r: 1}}]
traces: [{", ".join(traces)}, {{level: 1, rect: [2, 0.5, 3, 1]}}]
ports: [{", ".join(ports)}]
sweep: {{list: [1, 3.5]}}
"""


RUNS = {
    "check": (STUB, "check"),
    "run": (STUB, "run", "--currents", "3,5"),
    "adaptive": (STUB, "run", "--sweep", "adaptive", "--freq", "1:7:101"),
    "study": (STUB, "study", "--vary", "stub=2,3,4", "--vary", "eps=2.2,4.4"),
    "table": (STUB, "study", "--table", "table.csv"),
    "converge": (STUB, "converge", "--levels", "3", "--freq", "1,3"),
    "line": (AIR_LINE, "run", "--currents", "1"),
    "from-dc": (STUB, "run", "--freq", "0:7:29", "--currents", "0"),
    "dc": (STUB, "study", "--freq", "0", "--vary", "stub=2,3", "--vary", "eps=2.2,4.4"),
    "coupled": (lines([50] * 4), "run"),
}
KINDS = ("check", "run", "adaptive", "study", "table", "converge")
