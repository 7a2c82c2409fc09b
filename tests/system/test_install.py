"""What `cmake --install` and the Debian package give works away from the checkout."""

import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import PROGRAM, REFERENCE, environment, read_touchstone

BUILD = PROGRAM.parent
BOARD = "share/boxmom/jobs/boards/via-short.yaml"


def output(*words, env=None):
    done = subprocess.run(
        list(map(str, words)), env=environment(env), capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved, so that no recorded path can help."""
    folder = tmp_path_factory.mktemp("installed")
    output("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def library_folder(prefix):
    return next(prefix.rglob("libboxmom.so")).parent


def assert_solves_the_example(prefix):
    program = [prefix / "bin/boxmom", "run", prefix / BOARD]
    output("mpirun", "-n", 2, *program, "--no-deembed", "--touchstone", "out.s2p")
    expected = read_touchstone(REFERENCE / "via-short.s2p")[1]
    assert abs(read_touchstone("out.s2p")[1] - expected).max() < 1e-3


def assert_sweeps_the_example(prefix, *program, env=None):
    rows = np.loadtxt(io.StringIO(output(*program, prefix / BOARD, env=env)))
    frequencies, expected = read_touchstone(REFERENCE / "via-short-deembedded.s2p")
    np.testing.assert_allclose(rows[:, 0], frequencies)
    assert abs(rows[:, 1] + 1j * rows[:, 2] - expected[:, 0, 0]).max() < 1e-3


def test_the_program_solves_an_installed_example(prefix):
    assert_solves_the_example(prefix)


def test_the_job_scripts_are_installed_with_what_they_source(prefix):
    installed = {path.name for path in (prefix / "share/boxmom/jobs").iterdir()}
    assert {"sweep.slurm", "study.slurm", "converge.slurm", "site.sh", "requeue.sh"} <= installed


def test_the_library_exports_the_header_and_no_more(prefix):
    symbols = output("nm", "--dynamic", "--defined-only", library_folder(prefix) / "libboxmom.so")
    header = (prefix / "include/boxmom.h").read_text()
    declared = re.findall(r"^BOXMOM_API .*\b(boxmom_\w+)\(", header, re.MULTILINE)
    assert "boxmom_open" in declared
    assert sorted(line.split()[-1] for line in symbols.splitlines()) == sorted(declared)


def test_a_program_builds_with_pkg_config(prefix):
    libraries = library_folder(prefix)
    search = {"PKG_CONFIG_PATH": str(libraries / "pkgconfig"), "LD_LIBRARY_PATH": str(libraries)}
    search["LD_LIBRARY_PATH"] += ":" + os.environ.get("LD_LIBRARY_PATH", "")
    flags = output("pkg-config", "--cflags", "--libs", "boxmom", env=search).split()
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    output("mpicc", *strict, prefix / "share/boxmom/sweep.c", *flags, "-o", "sweep")
    assert_sweeps_the_example(prefix, "mpirun", "-n", 3, "./sweep", env=search)


def test_a_program_builds_with_cmake(prefix):
    Path("CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.18)
        project(client C)
        find_package(boxmom 1.0 REQUIRED)
        add_executable(sweep "{prefix}/share/boxmom/sweep.c")
        target_link_libraries(sweep boxmom::boxmom)"""
    )
    output("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output("cmake", "--build", "build")
    assert_sweeps_the_example(prefix, "build/sweep")


def test_the_man_page_has_the_options_of_the_program(prefix):
    page = (prefix / "share/man/man1/boxmom.1").read_text().replace("\\-", "-")
    option = re.compile(r"--[a-z][a-z-]+")
    assert set(option.findall(page)) == set(option.findall(output(PROGRAM, "--help")))


def test_the_debian_package_names_its_libraries_and_solves(tmp_path):
    if not shutil.which("dpkg-shlibdeps") or os.environ.get("BOXMOM_APT") == "no":
        pytest.skip("needs Debian's dpkg-dev, and a build with Debian's libraries")
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("boxmom_*.deb")
    output("dpkg-deb", "--extract", package, "root")
    depends = re.sub(r"\(.*?\)", "", output("dpkg-deb", "--field", package, "Depends"))
    files = output("dpkg-query", "--listfiles", *(part.split()[0] for part in depends.split(",")))
    offered = {Path(file).name for file in files.splitlines()}
    needed = re.findall(r"NEEDED +(\S+)", output("objdump", "-p", "root/usr/bin/boxmom"))
    assert "mpirun.openmpi" in offered
    # OpenBLAS comes through a package that only chooses among its builds.
    assert set(needed) - offered <= {"libopenblas.so.0"}
    assert "libopenblas0" in depends
    assert_solves_the_example(tmp_path / "root/usr")
