// The parsers as fuzz targets, shared by libFuzzer and by the test that replays its findings.
#pragma once

#include <stddef.h>

// `parser` names a folder in tests/fuzz/cases. Aborts where the parser breaks its contract.
void fuzz_parse(const char *parser, const char *bytes, size_t size);
