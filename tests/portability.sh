#!/usr/bin/env bash
# Usage: tests/portability.sh [gcc-11] [clang] [mkl] [debian-13]
# Builds boxmom without warnings in other surroundings than the usual, by default in all four, and
# runs the quick tests in each. Needs Debian 12 and root. All goes into build-portability.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
work=$PWD/build-portability
readonly MKL_VERSION=2025.3.0

# Usage: build_and_test NAME CMAKE_OPTION...
build_and_test() {
  cmake -S . -B "$work/$1" -DBOXMOM_WERROR=ON --log-level=WARNING "${@:2}" &&
    cmake --build "$work/$1" --parallel "$(nproc)" &&
    ctest --test-dir "$work/$1" --parallel "$(nproc)" --output-on-failure --no-tests=error \
      --label-regex quick
}

with_mkl() {
  python3 -m venv "$work/mkl-prefix" &&
    "$work/mkl-prefix/bin/pip" install --quiet --no-deps {mkl,mkl-include}==$MKL_VERSION &&
    build_and_test mkl -DBOXMOM_BLAS=mkl -DCMAKE_PREFIX_PATH="$work/mkl-prefix"
}

# From this machine's own mirror, and with its settings for the network and for pip.
make_root() {
  local root=$1 mirror file
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
  rm -rf --one-file-system "$root"
  debootstrap --variant=minbase trixie "$root" "$mirror" || return
  for file in /etc/hosts /etc/pip.conf /usr/local/share/ca-certificates; do
    [[ ! -e $file ]] || cp -RL --parents "$file" "$root"
  done
  touch "$root/complete"
}

on_debian_13() {
  local root=$work/debian-13
  [[ -f $root/complete ]] || make_root "$root" || return
  mkdir -p "$root/boxmom"
  rm -rf "${root:?}"/boxmom/{src,include,tests,jobs,postproc,docs}
  cp -a CMakeLists.txt src include tests jobs postproc docs "$root/boxmom"
  # The mounts end with the command.
  # shellcheck disable=SC2016
  unshare --mount sh -ec 'for name in proc sys dev; do mount --rbind "/$name" "$0/$name"; done
    exec chroot "$0" env PATH=/usr/sbin:/usr/bin BOXMOM_WERROR=ON /boxmom/tests/run.sh quick' "$root"
}

try() {
  case $1 in
  gcc-11 | clang) build_and_test "$1" -DCMAKE_C_COMPILER="$1" ;;
  mkl) with_mkl ;;
  debian-13) on_debian_13 ;;
  esac
}

(($# > 0)) || set -- gcc-11 clang mkl debian-13
for name; do
  [[ $name =~ ^(gcc-11|clang|mkl|debian-13)$ ]] || { sed -n '2s/# //p' "tests/${0##*/}" && exit 2; }
done
jobs/setup.sh tests gcc-11 clang debootstrap >/dev/null || exit
mkdir -p "$work"
status=0
for name; do
  if try "$name" >"$work/$name.log" 2>&1; then
    echo "$name: $(grep -a '% tests passed' "$work/$name.log" | tail -n 1)"
  else
    echo "$name: FAILED; see $work/$name.log"
    status=1
  fi
done
exit "$status"
