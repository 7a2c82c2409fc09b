// The entry point for libFuzzer; run.sh defines PARSER.
#include "targets.h"

#ifndef PARSER
#define PARSER "board"
#endif

int LLVMFuzzerTestOneInput(const char *bytes, size_t size) {
  fuzz_parse(PARSER, bytes, size);
  return 0;
}
