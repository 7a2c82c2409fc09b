#!/usr/bin/env bash
# Usage: tests/bench/build_commit.sh COMMIT
# Builds a commit in build-commits/, unless it is there already, and prints its program's path.
set -euo pipefail
cd "$(dirname "$0")/../.."

(($# == 1)) || { echo "Usage: $0 COMMIT" >&2 && exit 2; }
commit=$(git rev-parse --quiet --verify --end-of-options "$1^{commit}") ||
  { echo "$1 is no commit of this checkout; a shallow clone needs: git fetch --unshallow" >&2 && exit 2; }
folder=$PWD/build-commits/$commit

if [[ ! -f $folder/finished ]]; then
  echo "Building $1 in $folder" >&2
  mkdir -p "$folder"
  git archive "$commit" | tar --extract --directory "$folder"
  cmake -S "$folder" -B "$folder/build" -DBOXMOM_TESTS=OFF -DBOXMOM_WERROR=OFF \
    --log-level=WARNING >/dev/null
  cmake --build "$folder/build" --target boxmom --parallel "$(nproc)" >/dev/null
  touch "$folder/finished"
fi
echo "$folder/build/boxmom"
