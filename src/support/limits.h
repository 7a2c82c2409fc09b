// Limits on input, set above real use, so that a damaged file is refused quickly.
// docs/limits.md lists them for users.
#pragma once

enum {
  LIMIT_FILE_BYTES = 64 << 20,
  LIMIT_NESTING = 32,
  LIMIT_NODES = 8000000, // values in a document, with its aliases expanded
  LIMIT_EXPRESSION_DEPTH = 64,
  LIMIT_NAMES = 4096, // keys of a mapping: parameters, metals
  LIMIT_CELLS_PER_AXIS = 65536,
  LIMIT_CELLS = 1 << 27,
  LIMIT_VERTICES = 100000, // of one polygon
  LIMIT_POINTS = 100001,
  LIMIT_LAYERS = 200,
  LIMIT_GAPS = 1024,
  LIMIT_SHEETS = 16,
  LIMIT_UNKNOWNS = 2000000000,
  LIMIT_LEVELS = 12, // of a convergence test
  LIMIT_VARIANTS = 100000,
  LIMIT_STARTS = 1024, // of an optimisation
  LIMIT_MODES = 4096,
};
