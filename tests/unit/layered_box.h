// A small box with every kind of layer, lid, sheet and via, for tests of the field.
#pragma once

#include "input/yaml_reader.h"
#include "mesh/mesh.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

// Metal touches all four walls; the vias lie below, beside and above the sheets, and overlap in z.
#define LAYERED_BOX(lids, loss, metal)                                                   \
  "format: 1\nunits: {length: mm, frequency: GHz}\n"                                     \
  "box: {size: [7, 4], cells: [7, 5]" lids "}\n"                                         \
  "layers:\n- {thickness: 0.6, eps_r: 4" loss "}\n"                                      \
  "- {thickness: 0.4, eps_r: 2, eps_r_z: 3, mu_r: 1.5}\n- {thickness: 1, eps_r: 1}\n"    \
  "metals: {film: {rs: 3, ls: 1e-11}}\n"                                                 \
  "traces:\n- {level: 1, rect: [0, 0.8, 7, 2.4]" metal "}\n"                             \
  "- {level: 2, rect: [2, 0, 4, 4]}\n"                                                   \
  "vias:\n- {from: 0, to: 1, rect: [5, 0.8, 6, 1.6]" metal "}\n"                         \
  "- {from: 0, to: 2, rect: [2, 3.2, 4, 4]}\n- {from: 2, to: 3, rect: [3, 0, 4, 0.8]}\n" \
  "ports: [{level: 1, at: [0, 1.6]}, {level: 1, at: [7, 1.6]}, {level: 2, at: [3, 0]}]\n"

#define LOSS_FREE_BOX LAYERED_BOX("", "", "")
#define LOSSY_BOX \
  LAYERED_BOX(", bottom: film, top: open", ", tan_delta: 0.02, sigma: 0.1", ", metal: film")

typedef struct {
  Files files;
  Board board;
  Layout layout;
  Mesh mesh;
} Meshed;

static inline void meshed_read(Meshed *meshed, const char *text, int64_t refine) {
  *meshed = (Meshed){0};
  Error error = {0};
  Node *root;
  if (!yaml_read(&meshed->files.pool, "box.yaml", text, &root, &error) ||
      !board_read(root, &(Scope){0}, &meshed->files, NULL, &meshed->board, &error) ||
      !layout_build(&meshed->board, refine, 1e6, NULL, &meshed->layout, &error) ||
      !mesh_build(&meshed->layout, false, &meshed->mesh, &error))
    fail_msg("%s", error.text);
}

static inline void meshed_free(Meshed *meshed) {
  mesh_free(&meshed->mesh);
  layout_free(&meshed->layout);
  board_free(&meshed->board);
  pool_free(&meshed->files.pool);
}

static inline void assert_close(Complex value, Complex expected, double bound) {
  if (!(cabs(value - expected) <= bound))
    fail_msg("%.9g%+.9gj is not within %.2g of %.9g%+.9gj", creal(value), cimag(value), bound,
             creal(expected), cimag(expected));
}
