#!/usr/bin/env bash
# Usage: tests/fuzz/run.sh PARSER [CPU_SECONDS]
# Fuzzes one parser, named by its folder in tests/fuzz/cases, under ASan and UBSan. Needs Debian's
# clang and libclang-rt-dev. Move a finding from build-fuzz/PARSER into that folder to keep it.
set -euo pipefail
cd "$(dirname "$0")/../.."
parser=${1:?name a folder in tests/fuzz/cases}
work=build-fuzz/$parser
mkdir -p "$work/corpus"
[[ $parser != board ]] || cp tests/formats/*.yaml jobs/boards/*.yaml "$work/corpus"
[[ $parser != sonnet ]] || cp tests/formats/*.son "$work/corpus"

clang -std=c11 -O1 -g -D_GNU_SOURCE -D__SANITIZE_ADDRESS__ -DPARSER="\"$parser\"" -Isrc \
  -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -ffunction-sections -Wl,--gc-sections \
  tests/fuzz/*.c src/{support,input,sonnet,board,layout,mesh}/*.c -lyaml -lm -o "$work/fuzzer"

# The budget is CPU time, so that a busy machine does not shorten the search.
status=0
(
  ulimit -c 0
  ulimit -S -t "${2:-600}"
  exec "$work/fuzzer" -max_len=4096 -timeout=120 -dict=tests/fuzz/words.dict \
    -artifact_prefix="$work/" "$work/corpus" "tests/fuzz/cases/$parser"
) || status=$?
[[ $status -gt 128 && $(kill -l "$status") == XCPU ]] || exit "$status"
echo "$parser: nothing found"
