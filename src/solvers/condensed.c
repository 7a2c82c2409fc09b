#include "solvers/condensed.h"

#include <string.h>

// Each of the three meshes has its own partition, but they share their belts' rows. So vectors pass
// between them on the belts' parts.
typedef struct {
  const Condensed *condensed;
  int width;
  double *whole, *mixed;   // one vector of each of those meshes
  double *sources, *field; // and two of the complete one
  double *x, *y;           // blocks on the complete mesh
} Passage;

static bool prepare(Condensed *condensed, const Solver *whole, Error *error) {
  const Belt *belt = whole->partition.belt;
  Pool *pool = &condensed->pool;
  if (condensed->outer.partition.mesh)
    return true;
  bool ok = belt_of_holes(&condensed->mixed, belt, false, error) &&
            belt_of_holes(&condensed->complete, belt, true, error);
  // The plain rooftops' currents come from the field alone.
  condensed->complete.part.mesh.cell_count = condensed->complete.part.mesh.correction_count = 0;
  ok = ok && solver_init(&condensed->inner, &condensed->mixed, whole->options, error) &&
       solver_init(&condensed->outer, &condensed->complete, whole->options, error) &&
       belt_link_init(&condensed->whole_link, pool, &whole->partition, 0, error) &&
       belt_link_init(&condensed->inner_link, pool, &condensed->inner.partition, 0, error) &&
       belt_link_init(&condensed->outer_link, pool, &condensed->outer.partition, 0, error);
  if (!ok)
    condensed_free(condensed);
  return ok;
}

void condensed_free(Condensed *condensed) {
  solver_free(&condensed->inner);
  solver_free(&condensed->outer);
  belt_free(&condensed->mixed);
  belt_free(&condensed->complete);
  pool_free(&condensed->pool);
  *condensed = (Condensed){0};
}

// The mixed mesh's unknowns are the complete one's that are not ON_METAL, in their order.
typedef enum { DRIVE_METAL, REDUCE_DRIVE, ADD_SOLUTION, READ_CURRENTS } Step;

static void pass(const Passage *at, Step step) {
  const HoleMesh *complete = &at->condensed->complete.part;
  const int width = at->width;
  for (int64_t k = 0, next = 0; k < complete->mesh.count; k++) {
    int64_t origin = complete->origins[k], plain = ON_METAL - origin;
    double volts = plain < 0 ? 0 : holes_volts(&complete->mesh.box, complete->mesh.unknowns[k]);
    for (int part = 0; part < width; part++) {
      double *mixed = at->mixed + next * width + part, field = at->field[k * width + part];
      if (step == DRIVE_METAL)
        at->sources[k * width + part] = plain < 0 ? 0 : at->whole[plain * width + part] / volts;
      else if (plain >= 0 && step == READ_CURRENTS)
        at->whole[plain * width + part] = -field / volts;
      else if (plain < 0 && step == REDUCE_DRIVE)
        *mixed = (origin < 0 ? 0 : at->whole[origin * width + part]) - field;
      else if (plain < 0 && step == ADD_SOLUTION)
        at->sources[k * width + part] = *mixed;
      else if (origin >= 0 && step == READ_CURRENTS)
        at->whole[origin * width + part] = *mixed;
    }
    next += plain < 0;
  }
}

// Fills `x` with the known voltages, and with the holes' solution unless that is NULL; and `y` with
// their field.
static bool radiate(Condensed *condensed, const Passage *at, const Partition *whole, int64_t count,
                    const double *drives, const double *solution, Error *error) {
  const Partition *inner = &condensed->inner.partition, *outer = &condensed->outer.partition;
  for (int64_t k = 0; k < count; k++) {
    belt_link_fetch(&condensed->whole_link, at->width, drives + k * whole->length, at->whole);
    pass(at, DRIVE_METAL);
    if (solution) {
      belt_link_fetch(&condensed->inner_link, at->width, solution + k * inner->length, at->mixed);
      pass(at, ADD_SOLUTION);
    }
    belt_link_return(&condensed->outer_link, at->width, at->sources, at->x + k * outer->length);
  }
  return solver_multiply(&condensed->outer, count, at->x, at->y, error);
}

static bool solve(Condensed *condensed, const Passage *at, const Partition *whole, int64_t count,
                  double tolerance, const double *block, double *work, double *x, Error *error) {
  const Partition *inner = &condensed->inner.partition, *outer = &condensed->outer.partition;
  double *solution = work + count * inner->length;
  if (!radiate(condensed, at, whole, count, block, NULL, error))
    return false;
  for (int64_t k = 0; k < count; k++) {
    belt_link_fetch(&condensed->whole_link, at->width, block + k * whole->length, at->whole);
    belt_link_fetch(&condensed->outer_link, at->width, at->y + k * outer->length, at->field);
    pass(at, REDUCE_DRIVE);
    belt_link_return(&condensed->inner_link, at->width, at->mixed, work + k * inner->length);
  }
  if (!solver_solve(&condensed->inner, count, tolerance, false, work, solution, error) ||
      !radiate(condensed, at, whole, count, block, solution, error))
    return false;
  for (int64_t k = 0; k < count; k++) {
    belt_link_fetch(&condensed->inner_link, at->width, solution + k * inner->length, at->mixed);
    belt_link_fetch(&condensed->outer_link, at->width, at->y + k * outer->length, at->field);
    pass(at, READ_CURRENTS);
    belt_link_return(&condensed->whole_link, at->width, at->whole, x + k * whole->length);
  }
  return true;
}

bool condensed_solve(Condensed *condensed, Solver *whole, int64_t count, double tolerance,
                     double *block, double *x, Error *error) {
  if (!whole->options.by_holes || whole->partition.mesh->box.hole_metals)
    return solver_solve(whole, count, tolerance, false, block, x, error);
  if (!prepare(condensed, whole, error))
    return false;
  bool changed = condensed->tuning != whole->tuning;
  condensed->tuning = whole->tuning;
  solver_tune(&condensed->inner, whole->frequency, changed);
  solver_tune(&condensed->outer, whole->frequency, changed);
  Pool pool = {0};
  const int width = whole->partition.mesh->scalar_width;
  Passage at = {.condensed = condensed,
                .width = width,
                .whole = NEW(&pool, double, width * whole->partition.belt->part.mesh.count),
                .mixed = NEW(&pool, double, width *(condensed->mixed.part.mesh.count + 1)),
                .sources = NEW(&pool, double, width * condensed->complete.part.mesh.count),
                .field = NEW(&pool, double, width * condensed->complete.part.mesh.count),
                .x = NEW(&pool, double, count * condensed->outer.partition.length),
                .y = NEW(&pool, double, count * condensed->outer.partition.length)};
  double *work = NEW(&pool, double, 2 * count * condensed->inner.partition.length);
  bool ok = comm_all_ok(whole->partition.comm, pool_check(&pool, error), error) &&
            solve(condensed, &at, &whole->partition, count, tolerance, block, work, x, error);
  memset(block, 0, (size_t)(count * whole->partition.length) * sizeof *block);
  pool_free(&pool);
  return ok;
}
