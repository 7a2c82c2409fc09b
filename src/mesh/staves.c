#include "mesh/staves.h"

#include <stdlib.h>

// In 1 / d for the whole via: some ten times the elastance of a cell.
static const double JOINT_ELASTANCE = 4;

double stave_joint_elastance(const Box *box, const Stave *stave) {
  return fmax(JOINT_ELASTANCE, stave->stiffening) * stave->ring_size /
         sqrt(box_step(box, 0) * box_step(box, 1));
}

static int64_t distance(const int32_t a[2], const int32_t b[2]) {
  return max64(abs(a[0] - b[0]), abs(a[1] - b[1]));
}

StaveReach staves_reach(const Box *box) {
  StaveReach reach = {0};
  for (const Plane *plane = box->planes; plane < box->planes + box->plane_count; plane++)
    for (int64_t k = 0; k < plane->stave_count; k++) {
      const Stave *stave = &plane->staves[k];
      reach.link = max64(reach.link, distance(stave->at, stave_before(stave)->at));
      for (int64_t index = 0; index < stave->tap_count; index++)
        reach.tap = max64(reach.tap, distance(stave->at, stave->taps[index].at));
      for (int64_t back = 1; stave->ring_size <= MOST_SHARING && back <= stave->place; back++)
        reach.ring = max64(reach.ring, distance(stave->at, stave[-back].at));
    }
  return reach;
}

bool via_meets_sheet(const Mesh *mesh, const Cell *via, int end, int64_t sheet) {
  const Stave *stave = mesh_stave(mesh, via);
  return stave ? stave->taps->ends[end] != NO_METAL
               : layout_cell(mesh->layout, sheet, via->at[mesh->transposed],
                             via->at[!mesh->transposed]) != 0;
}

static Cell *cell_of(Mesh *mesh, int64_t plane, const Stave *stave) {
  const int32_t at[2] = {stave->at[mesh->transposed], stave->at[!mesh->transposed]};
  int64_t found = mesh_reaches(mesh, at[1]) ? mesh_find_cell(mesh, plane, at) : -1;
  return found < 0 ? NULL : &mesh->cells[found];
}

// A stave's unknowns act on its own cell with the weight 1, which one tap takes back.
static void add_taps(Mesh *mesh, const Cell *cell, const Stave *stave) {
  Tap own = {{cell->at[0], cell->at[1]},
             {cell->unknown[PULSE][0], cell->unknown[LINEAR][0]},
             (int16_t)cell->plane,
             -1};
  for (const StaveTap *from = stave->taps; from < stave->taps + stave->tap_count; from++) {
    Tap tap = own;
    tap.at[0] = from->at[mesh->transposed];
    tap.at[1] = from->at[!mesh->transposed];
    tap.weight = from->weight;
    if (tap.at[0] == own.at[0] && tap.at[1] == own.at[1])
      own.weight += tap.weight;
    else if (mesh_reaches(mesh, tap.at[1]))
      PUSH(&mesh->pool, Tap, mesh->taps, mesh->tap_count, tap);
  }
  PUSH(&mesh->pool, Tap, mesh->taps, mesh->tap_count, own);
}

static void correct(Mesh *mesh, int32_t row, int32_t column, int64_t term, double value) {
  if (value != 0)
    PUSH(&mesh->pool, Correction, mesh->corrections, mesh->correction_count,
         (Correction){row, column, (int32_t)term, value});
}

// The sum of mu_r h.
static double magnetic_length(const Box *box, int64_t plane) {
  double length = 0;
  for (int64_t k = box->planes[plane].low; k < box->planes[plane].high; k++)
    length += box->stack->layers[k].mu_r * box->stack->layers[k].thickness;
  return length;
}

// A lack g of potential is an inductance mu g and an elastance g / eps, per length. The linear
// function has a third of the pulse's mean square, and the charge 2. A negative elastance fades on
// a piece that is shorter than a cell, whose own is no longer that of a long post. Charges that
// differ round a post have at most the potential (sum of q^2 / share - (sum of q)^2) / 4 pi.
static void add_terms(Mesh *mesh, const Cell *cell, const Stave *stave) {
  const Box *box = &mesh->box;
  double h = box_via_length(box, cell->plane), length = magnetic_length(box, cell->plane);
  double fading = square(h) / (square(h) + 4 * box_step(box, 0) * box_step(box, 1));
  int64_t elastance = mesh_elastance_term(mesh, cell->plane);
  int32_t pulse = cell->unknown[PULSE][0], linear = cell->unknown[LINEAR][0];
  mesh->inductances[pulse] = length * stave->own;
  mesh->inductances[linear] = length * stave->own / 3;
  mesh->elastances[cell - mesh->cells] = stave->own / h;
  correct(mesh, linear, linear, elastance, 4 * stave->own / h);
  for (int32_t k = 0; stave->ring_size <= MOST_SHARING && k < stave->ring_size; k++) {
    const Cell *other = cell_of(mesh, cell->plane, stave - stave->place + k);
    if (!other)
      continue;
    int32_t other_linear = other->unknown[LINEAR][0];
    correct(mesh, pulse, other->unknown[PULSE][0], mesh_inductance_term(mesh),
            length * stave->shared);
    correct(mesh, linear, other_linear, mesh_inductance_term(mesh), length * stave->shared / 3);
    double uneven = ((k == stave->place) / stave->share - 1) * stave->stiffening / (4 * PI);
    correct(mesh, linear, other_linear, elastance, 4 * (fading * stave->shared + uneven) / h);
  }
}

// Charge at a joint would have the capacitance of whole cells, however thin the via is.
static void add_joint(Mesh *mesh, const Cell *upper, const Stave *stave) {
  const Box *box = &mesh->box;
  for (int64_t plane = box->sheet_count; plane < upper->plane; plane++) {
    const Cell *lower = box->planes[plane].high == box->planes[upper->plane].low
                            ? cell_of(mesh, plane, stave)
                            : NULL;
    if (!lower)
      continue;
    const int32_t unknowns[4] = {upper->unknown[PULSE][0], upper->unknown[LINEAR][0],
                                 lower->unknown[PULSE][0], lower->unknown[LINEAR][0]};
    for (int a = 0; a < 4; a++)
      for (int b = 0; b < 4; b++)
        correct(mesh, unknowns[a], unknowns[b], mesh_elastance_term(mesh, upper->plane),
                ((a == 0) == (b == 0) ? 1 : -1) * stave_joint_elastance(box, stave));
  }
}

int compare_taps(const void *first, const void *second) {
  const Tap *a = first, *b = second;
  return a->plane != b->plane   ? a->plane - b->plane
         : a->at[1] != b->at[1] ? a->at[1] - b->at[1]
         : a->at[0] != b->at[0] ? a->at[0] - b->at[0]
                                : a->unknown[0] - b->unknown[0];
}

// A row that only taps reach gets a line without unknowns.
static void add_tap_lines(Mesh *mesh) {
  const Line *old = mesh->lines, *end = old + mesh->line_count;
  const Tap *tap = mesh->taps, *last = tap + mesh->tap_count;
  mesh->lines = NULL;
  mesh->line_count = 0;
  while (old < end || tap < last) {
    int64_t next = old < end ? old->first[0] : mesh->count;
    bool is_old = old < end && (tap == last || old->plane < tap->plane ||
                                (old->plane == tap->plane && old->row <= tap->at[1]));
    Line line = is_old ? *old++ : (Line){tap->plane, tap->at[1], {next, next, next}};
    PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, line);
    while (tap < last && tap->plane == line.plane && tap->at[1] == line.row)
      tap++;
  }
}

bool mesh_add_staves(Mesh *mesh) {
  for (int64_t index = mesh->box.sheet_count; index < mesh->box.plane_count; index++) {
    const Plane *plane = &mesh->layout->planes[index];
    for (int64_t k = 0; k < plane->stave_count; k++) {
      const Stave *stave = &plane->staves[k];
      Cell *cell = cell_of(mesh, index, stave);
      if (!cell)
        continue;
      cell->cut = (int32_t)k;
      add_taps(mesh, cell, stave);
      add_terms(mesh, cell, stave);
      if (stave->taps->ends[0] == NO_METAL)
        add_joint(mesh, cell, stave);
    }
  }
  if (mesh->tap_count > 0) {
    qsort(mesh->taps, (size_t)mesh->tap_count, sizeof *mesh->taps, compare_taps);
    add_tap_lines(mesh);
  }
  return !mesh->pool.failed;
}
