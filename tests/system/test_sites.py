"""Other compilers, libraries and launchers than Debian's, mostly as stand-ins."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import PROGRAM, ROOT, environment
from small_board import BOARD, write


def call(*words, env=None):
    return subprocess.run(
        list(map(str, words)), env=env, capture_output=True, text=True, timeout=120, check=False
    )


def must(*words):
    done = call(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def script(name, text):
    path = Path("bin", name).resolve()
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)
    return path


def run_job(program="exit 75", libraries="libmpi.so.40", types="pmi2 pmix", busy=0, **variables):
    """Runs sweep.slurm on a stand-in for Slurm. Returns the calls that it makes, and its log."""
    script("boxmom", program)
    script("ldd", f"echo {libraries}")
    script("mpirun", 'echo mpirun >>calls; exec "$@"')
    script(
        "srun",
        f"[[ $1 != --mpi=list ]] || exec echo {types} >&2\n"
        'echo srun "$1" >>calls; shift 2; exec "$@"',
    )
    script("scontrol", '[[ $1 == show ]] || echo scontrol "$@" >>calls')
    # Job 7 is an array, whose last task has that number too.
    script(
        "squeue",
        f"echo >>asked; (($(wc -l <asked) > {busy})) || exit 1\n"
        "[[ $2 != --jobs=7 ]] || echo PENDING; echo ${STATE:-RUNNING}",
    )
    env = {
        "PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}",
        "BOXMOM": "boxmom",
        "SLURM_JOB_ID": "5",
        **variables,
    }
    log = call(ROOT / "jobs" / "sweep.slurm", "board.yaml", env=env).stderr
    return Path("calls").read_text().splitlines(), log


@pytest.mark.parametrize(
    ("libraries", "types", "launcher"),
    [
        ("libmpi.so.40", "none pmi2 pmix", "srun --mpi=pmix"),
        ("libmpich.so.12", "none pmi2 pmix", "srun --mpi=pmi2"),
        ("libmpi.so.12", "none pmi2 pmix", "srun --mpi=pmi2"),
        ("libmpi_gnu_123.so.12", "cray_shasta pmi2", "srun --mpi=cray_shasta"),
        ("libmpi.so.40", "none pmi2", "mpirun"),
        ("libmpich.so.12", "none pmix", "mpirun"),
    ],
)
def test_the_launcher_fits_the_mpi(libraries, types, launcher):
    assert run_job("", libraries, types)[0] == [launcher]


def test_the_scripts_leave_the_threads_to_the_program():
    assert "threads: unset" in run_job('echo "threads: ${OPENBLAS_NUM_THREADS-unset}" >&2')[1]


def test_a_task_of_an_array_requeues_itself_alone():
    calls, _ = run_job(SLURM_JOB_ID="7", SLURM_ARRAY_JOB_ID="7", SLURM_ARRAY_TASK_ID="3")
    assert calls[1:] == ["scontrol requeue 7_3"]


WARNED = "trap 'exit 75' USR1; kill -USR1 $PPID; for _ in {1..100}; do sleep 0.1; done"


@pytest.mark.parametrize(
    ("job", "requeued", "said"),
    [
        ({"busy": 1}, True, "Requeueing"),
        ({"busy": 1, "STATE": "COMPLETING"}, False, None),
        ({"busy": 9}, False, "squeue does not answer"),
        ({"busy": 9, "program": WARNED}, True, "Requeueing"),
    ],
)
def test_a_busy_controller_does_not_end_the_chain_silently(job, requeued, said):
    calls, log = run_job(**job)
    assert calls[1:] == ["scontrol requeue 5"] * requeued
    assert said in log if said else not log


@pytest.mark.parametrize(
    ("tasks", "task", "start", "status", "lines"),
    [(4, 0, "exec", 2, 1), (4, 1, "exec", 2, 0), (1, 0, "exec", 0, 0), (4, 0, "", 0, 0)],
    ids=["first task", "other task", "only task", "a task's child"],
)
def test_tasks_that_mpi_has_not_joined_are_refused(tasks, task, start, status, lines):
    slurm = script("task", f'export SLURM_TASK_PID=$$\n{start} "$@"\nexit')
    variables = {"SLURM_STEP_NUM_TASKS": str(tasks), "SLURM_PROCID": str(task)}
    done = call(slurm, PROGRAM, "check", write(BOARD), env=environment(variables))
    assert done.returncode == status, done.stderr
    assert len(re.findall("started 4 tasks.*only 1.*--mpi=pmi", done.stderr)) == lines


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 machine")
@pytest.mark.parametrize("compiler", ["gcc", "gcc-11"])
def test_hot_loops_have_a_variant_with_wide_fused_arithmetic(compiler):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    Path("loop.c").write_text(
        '#include "support/numbers.h"\n#include "support/simd.h"\n'
        "VECTORISED void step(SimdVector *a) { a[0] += a[1] * a[2]; }\n"
    )
    code = must(compiler, "-O2", "-ffp-contract=fast", "-I", ROOT / "src", "-S", "-o-", "loop.c")
    assert re.search(r"vfmadd\w+pd.*ymm", code) and "step.resolver" in code


def test_a_cblas_header_needs_no_tag_on_its_enumeration():
    if call("cc", "-E", "-include", "cblas.h", "-xc", os.devnull).returncode != 0:
        pytest.skip("needs cblas.h on the compiler's path")
    # The tag gets another name, so that only the typedef has this one, as in FlexiBLAS.
    Path("cblas.h").write_text(
        "#pragma GCC system_header\n#define CBLAS_TRANSPOSE Hidden\n#include_next <cblas.h>\n"
        "#undef CBLAS_TRANSPOSE\ntypedef enum Hidden CBLAS_TRANSPOSE;\n"
    )
    source = ROOT / "src" / "external" / "linalg.c"
    must("cc", "-fsyntax-only", "-Wall", "-Werror", "-I.", "-I", ROOT / "src", source)


def shared_library(path, *needed):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    options = ["-Wl,--no-as-needed", f"-Wl,-soname,{Path(path).name}", *needed]
    must("cc", "-shared", "-o", path, *options, "-xc", os.devnull)
    return Path(path).resolve()


def configure(*options):
    return call("cmake", "-S", ROOT, "-B", "build", "-DBOXMOM_TESTS=OFF", *options)


def test_cmake_refuses_a_library_of_another_mpi():
    uses_open_mpi = "libmpi.so.40" in must("objdump", "-p", PROGRAM)
    other = shared_library("libmpich.so.12" if uses_open_mpi else "libmpi.so.40")
    done = configure(f"-DLIBRARY_scalapack={shared_library('libscalapack.so', other)}")
    assert done.returncode != 0
    assert "libscalapack.so was built with" in " ".join(done.stderr.split())


def test_cmake_finds_mkl_and_links_it_after_fftw():
    for name in ("gf_lp64", "sequential", "core"):
        shared_library(f"mkl/lib/libmkl_{name}.so.2")
    Path("mkl/include").mkdir()
    Path("mkl/include/mkl_cblas.h").touch()
    done = configure("-DBOXMOM_BLAS=mkl", f"-DCMAKE_PREFIX_PATH={Path('mkl').resolve()}")
    assert done.returncode == 0, done.stderr
    link = Path("build/CMakeFiles/boxmom.dir/link.txt").read_text()
    assert link.index("libfftw3.") < link.index("mkl_gf_lp64") and "libopenblas" not in link
    assert "-DBOXMOM_MKL" in Path("build/compile_commands.json").read_text()
