"""Input just beyond each limit in docs/limits.md. Each case writes its files, and returns the
command's arguments and words that the refusal must hold."""

import os
import resource

from small_board import BOARD, STUB, SWEEP, edited, write

MEMORY_CAP = 1 << 30
# Each thread of OpenBLAS reserves address space before the program starts.
CAPPED = {
    "env": {"OPENBLAS_NUM_THREADS": "1"},
    "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
}


def board(old, new):
    return ["run", write(edited(old, new))]


def listed(item, count):
    return ", ".join(item.replace("#", str(k + 1)) for k in range(count))


def file_size():
    os.truncate(write(BOARD), 64 * 2**20 + 1)
    return ["run", "board.yaml"], "limit of 64 MiB"


def endless_file():
    return ["run", "/dev/zero"], "limit of 64 MiB"


def nesting():
    return board(STUB, "[" * 10**6), "limit of 32"


def values():
    return board(STUB, "[" + "1.25, " * 8_000_000 + "]"), "limit of 8000000"


def aliases():
    doubling = "".join(f", &a{k + 1} [*a{k}, *a{k}]" for k in range(60))
    return board(STUB, f"[&a0 [1, 1]{doubling}]"), "limit of 8000000"


def parameters():
    return board("{w: 1}", "{w: 1, " + listed("p#: 1", 4096) + "}"), "limit of 4096"


def expression_depth():
    return board("2 + w", "(" * 10**6 + "3" + ")" * 10**6), "limit of 64"


def cells_per_axis():
    return board("[16, 12]", "[65537, 12]"), "to 65536"


def cells():
    return board("[16, 12]", "[16384, 8193]"), "limit of 134217728"


def vertices():
    return board(STUB, "{level: 1, polygon: [" + listed("[3, #]", 100_001) + "]}"), "to 100000"


def layers():
    top = "  - {thickness: 2, eps_r: 1}\n"
    return board(top, top * 200), "to 200 layers"


def sheets():
    return board("0.035", "0.035, sheets: 17"), "to 16"


def ports():
    port = "  - {level: 1, at: [8, 2.25]}\n"
    return board(port, port * 1024), "limit of 1024"


def points():
    return board("points: 2", "points: 100002"), "to 100001"


def points_by_step():
    return board("points: 2", "step: 1e-12"), "to 100001"


def points_in_a_list():
    return board(SWEEP, "{list: [" + listed("#", 100_002) + "]}"), "to 100001"


def points_as_an_option():
    return ["run", write(BOARD), "--freq", "1:2:100002"], "to 100001"


def combinations():
    two = write(edited("{w: 1}", "{w: 1, v: 1}"))
    return ["study", two, "--vary", "w=1:2:11", "--vary", "v=1:2:9091"], "limit of 100000"


def table_rows():
    table = write("w\n" + "1\n" * 100_001, "table.csv")
    return ["study", write(BOARD), "--table", table], "limit of 100000"


CASES = [
    *(file_size, endless_file, nesting, values, aliases, parameters, expression_depth),
    *(cells_per_axis, cells, vertices, layers, sheets, ports),
    *(points, points_by_step, points_in_a_list, points_as_an_option, combinations, table_rows),
]
