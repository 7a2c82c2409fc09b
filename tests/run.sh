#!/usr/bin/env bash
# Usage: tests/run.sh [CTEST_OPTION...]
# Sets up and builds boxmom, then runs the unit, system and postproc tests.
set -euo pipefail
cd "$(dirname "$0")/.."
jobs/setup.sh tests

status=0
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error \
  --output-log "$PWD/build/ctest.log" "$@" || status=$?
# CTest does not show the cases that were skipped within a test.
grep -aE '^(SKIPPED|\[  SKIPPED \])' build/Testing/Temporary/LastTest.log || true
grep -a '% tests passed' build/ctest.log
exit "$status"
