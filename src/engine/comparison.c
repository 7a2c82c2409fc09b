// The change of S towards a neighbouring model. It has two parts: that of the gaps' admittances,
// and that of the ports' calibration and the components.
#include "engine/state.h"

#include <string.h>

// A first-order dY holds only far nearer than the next pole of Y, so this share of it is applied.
static const double LINEAR_SHARE = 1e-3;
// Rounding must stay far below the change itself.
static const double MOST_ROUNDING = 1e-8;

// Local. S of the admittances y + share dy, as the engine's ports and components see them.
static bool terminate(Engine *engine, int64_t point, const Complex *y, double share,
                      const Complex *dy, Complex *s, Error *error) {
  int64_t gaps = engine->model.layout->gap_count;
  for (int64_t k = 0; k < gaps * gaps; k++) {
    engine->states.voltages[k] = k % (gaps + 1) == 0;
    engine->states.currents[k] = y[k] + share * dy[k];
  }
  return termination_apply(&engine->termination, point, engine->states, s, engine->weights) ||
         FAIL(error, STATUS_FAILED,
              "the circuit has no unique solution at %g Hz; check the components",
              engine->termination.frequencies.items[point]);
}

// Local. Fills this rank's points.
static bool compare_points(Engine *engine, Engine *neighbour, const Complex *dy, double share,
                           Complex *changes, Error *error) {
  const Linearisation *base = &engine->linearisation;
  int64_t ports = engine->model.board->port_count, entries = ports * ports;
  int64_t low = engine->termination.frequencies.count - base->frequencies.count;
  bool ok = true;
  for (int64_t k = 0; k < base->frequencies.count && ok; k++) {
    if (!linearisation_owns(base, k))
      continue;
    const Complex *y = base->admittances + linearisation_place(base, k);
    const Complex *step = dy + linearisation_place(base, k);
    Complex *change = changes + (low + k) * entries;
    ok = terminate(engine, low + k, y, 0, step, engine->s, error) &&
         terminate(engine, low + k, y, share, step, change, error) &&
         terminate(neighbour, low + k, y, 0, step, neighbour->s, error);
    for (int64_t entry = 0; entry < entries; entry++)
      change[entry] =
          (change[entry] - engine->s[entry]) / share + (neighbour->s[entry] - engine->s[entry]);
  }
  return ok;
}

static bool prepare_ports(const Engine *engine, Engine *neighbour, const Communicator *comm,
                          Error *error) {
  const Termination *own = &engine->termination;
  if (!own->calibrator || !calibrator_is_alike(own->calibrator, &neighbour->calibrator))
    return engine_prepare_ports(neighbour, comm, own->frequencies, error);
  pool_free(&neighbour->termination.pool);
  neighbour->termination = *own;
  neighbour->termination.pool = (Pool){0};
  neighbour->termination.terminals = &neighbour->terminals;
  return true;
}

bool engine_compare(Engine *engine, Engine *neighbour, Complex *changes, Comparison *comparison,
                    Error *error) {
  const Linearisation *base = &engine->linearisation;
  Values all = engine->termination.frequencies;
  int64_t ports = engine->model.board->port_count;
  memset(changes, 0, (size_t)(all.count * ports * ports) * sizeof *changes);
  *comparison = (Comparison){.unfilled = all.count};
  int64_t low = all.count - base->frequencies.count;
  while (low < all.count && loop_rounding(engine->model.layout, all.items[low]) > MOST_ROUNDING)
    low++;
  if (low == all.count)
    return true;
  const Communicator *comm = &base->reduced->groups->all;
  Change change = (Change)comm_max(comm, linearisation_change(base, &neighbour->belt));
  if (change == CHANGE_OF_UNKNOWNS)
    return true;
  *comparison = (Comparison){low, change == CHANGE_OF_VIAS, change == CHANGE_OF_FIELD};
  Pool pool = {0};
  Complex *dy = NEW(&pool, Complex,
                    linearisation_place(base, base->frequencies.count) + base->gaps * base->gaps);
  bool sparse = change == CHANGE_OF_TERMS;
  bool ok =
      comm_all_ok(comm, pool_check(&pool, error), error) &&
      (sparse ? linearisation_of_terms(base, &neighbour->solver, dy, error)
              : linearisation_of_field(base, &neighbour->solver, &neighbour->tables, dy, error)) &&
      prepare_ports(engine, neighbour, comm, error) &&
      comm_all_ok(comm,
                  compare_points(engine, neighbour, dy, sparse ? LINEAR_SHARE : 1, changes, error),
                  error);
  if (ok)
    comm_sum(comm, (double *)changes, 2 * all.count * ports * ports);
  pool_free(&pool);
  return ok;
}
