#!/usr/bin/env bash
# Usage: tests/run.sh [quick] [CTEST_OPTION...]
# Sets up and builds boxmom, then runs the unit, system and postproc tests. "quick" runs only
# the unit tests and the shortest system tests, in under a minute.
set -euo pipefail
cd "$(dirname "$0")/.."
jobs/setup.sh tests

if [[ ${1:-} == quick ]]; then
  set -- --label-regex quick "${@:2}"
fi
status=0
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error \
  --output-log "$PWD/build/ctest.log" "$@" || status=$?
# CTest does not show the cases that were skipped within a test.
grep -aE '^(SKIPPED|\[  SKIPPED \])' build/Testing/Temporary/LastTest.log || true
grep -a '% tests passed' build/ctest.log
exit "$status"
