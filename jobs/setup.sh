#!/usr/bin/env bash
# Usage: jobs/setup.sh [tests] [DEBIAN_PACKAGE...]
# Installs what is missing, builds build/boxmom, and puts boxmom-post into .venv. With "tests", it
# prepares the tests too. BOXMOM_APT=no leaves the system's packages alone: see docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(gcc libc6-dev make cmake pkgconf python3 python3-venv ca-certificates
  libopenmpi-dev openmpi-bin libscalapack-openmpi-dev libopenblas-dev liblapacke-dev libfftw3-dev
  libfftw3-mpi-dev libnetcdf-dev libyaml-dev libgeos-dev libnlopt-dev libsuitesparse-dev)
python_packages=(--editable ./postproc)
tests=OFF
if [[ ${1:-} == tests ]]; then
  shift
  tests=ON
  packages+=(libcmocka-dev netcdf-bin dpkg-dev file locales gerbv ngspice)
  python_packages=(--editable './postproc[dev]' --requirement tests/requirements.txt)
fi
packages+=("$@")

explain_missing() {
  cat >&2 <<TEXT
boxmom needs these Debian packages, and you may not install packages here:

$(fold -s -w 90 <<<"$*" | sed 's/^/  /')

Ask an administrator to install them with apt-get. On a cluster, load modules for MPI, ScaLAPACK,
OpenBLAS, FFTW, netCDF, SuiteSparse, libyaml, GEOS, NLopt, CMake and Python instead, and repeat the
command with BOXMOM_APT=no in front. docs/install.md has an example.
TEXT
}

install_packages() {
  local missing=() as_root=() package
  for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    if ! command -v sudo >/dev/null || ! sudo true; then
      explain_missing "${missing[@]}"
      exit 1
    fi
  fi
  echo "Installing ${missing[*]}"
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq
    -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)
  "${apt[@]}" update
  "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null
}

install_python_packages() {
  local stamp=.venv/installed-tests-$tests wanted
  wanted=$(cat postproc/pyproject.toml tests/requirements.txt)
  [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]] || return 0
  echo "Installing boxmom-post into .venv"
  python3 -m venv .venv &&
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
      "${python_packages[@]}" &&
    echo "$wanted" >"$stamp"
}

if [[ ${BOXMOM_APT:-yes} != no ]] && command -v apt-get >/dev/null; then
  install_packages
fi
cmake -S . -B build -DBOXMOM_TESTS=$tests --log-level=WARNING
cmake --build build --parallel "$(nproc)"
if ! install_python_packages; then
  echo "boxmom-post was not installed: it needs Python 3.11 and access to PyPI." >&2
  # The solver runs without it; the tests do not.
  [[ $tests == OFF ]]
fi
