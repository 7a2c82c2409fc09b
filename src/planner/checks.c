#include "planner/checks.h"

#include "deembedding/cut_off.h"
#include "green/green.h"
#include "green/resonance.h"
#include "tables/kernels.h"

#include <stdlib.h>

// Cells per wavelength in the densest layer: below the first a result is rough, below the second
// void.
static const double COARSE_BELOW = 10, VOID_BELOW = 2;
enum { RESONANCES_NAMED = 3, MOST_LOW_MODES = 4000000 };

static double top_frequency(const Model *model) {
  return model->frequencies.items[model->frequencies.count - 1];
}

// Keeps the `most` lowest, in order.
static void insert(Resonance found, Resonance *resonances, int64_t most, int64_t *count) {
  int64_t at = *count < most ? (*count)++ : most;
  for (; at > 0 && resonances[at - 1].frequency > found.frequency; at--)
    if (at < most)
      resonances[at] = resonances[at - 1];
  if (at < most)
    resonances[at] = found;
}

int64_t model_resonances(const Model *model, int64_t most, Resonance *resonances) {
  const Layout *layout = model->layout;
  const Stack *stack = &layout->stack;
  double low = model->frequencies.items[0] * (1 - 1e-9), high = top_frequency(model) * (1 + 1e-9);
  double reach = green_largest_wavenumber(stack, high) / PI;
  int64_t count = 0;
  for (int64_t m = 0; most > 0 && (double)m <= reach * layout->size[0]; m++)
    for (int64_t n = m == 0;
         hypot((double)m / layout->size[0], (double)n / layout->size[1]) <= reach; n++) {
      double k2 =
          square(PI * (double)m / layout->size[0]) + square(PI * (double)n / layout->size[1]);
      for (int electric = 0; electric <= (m > 0 && n > 0); electric++) {
        double limit = count == most ? resonances[most - 1].frequency : high;
        int64_t end = resonance_count(stack, electric, k2, limit);
        for (int64_t index = resonance_count(stack, electric, k2, low); index < end; index++) {
          double frequency = resonance_find(stack, electric, k2, index, low, limit);
          if (frequency > 0)
            insert((Resonance){frequency, {m, n}, electric}, resonances, most, &count);
        }
      }
    }
  return count;
}

static bool check_cells(const Model *model, Notes *notes, Error *error) {
  const Board *board = model->board;
  Box box = box_of(model->layout);
  double top = top_frequency(model), shown = top / board->frequency_unit.factor;
  double cells = 2 * PI / green_largest_wavenumber(box.stack, top) /
                 fmax(box_step(&box, 0), box_step(&box, 1));
  if (cells < VOID_BELOW)
    return FAIL_AT(error, board->box_place,
                   "at %g %s a wavelength is only %.2g cells long; check the units, or use more "
                   "cells",
                   shown, board->frequency_unit.name, cells);
  if (low_modes_estimate(&box, top) > MOST_LOW_MODES)
    return FAIL_AT(error, board->box_place,
                   "at %g %s the box is hundreds of wavelengths wide; check the units", shown,
                   board->frequency_unit.name);
  if (cells < COARSE_BELOW)
    notes_add(notes, board->box_place,
              "at %g %s the shortest wavelength is only %.2g cells long; use more cells", shown,
              board->frequency_unit.name, cells);
  return true;
}

static bool check_components(const Model *model, Error *error) {
  const Board *board = model->board;
  double unit = board->frequency_unit.factor;
  for (int64_t k = 0; k < board->component_count; k++) {
    const Touchstone *data = &board->components[k].data;
    if (data->count > 0 &&
        (frequency_shown(model->frequencies.items[0]) < data->frequencies[0] * (1 - 1e-9) ||
         frequency_shown(top_frequency(model)) > data->frequencies[data->count - 1] * (1 + 1e-9)))
      return FAIL_AT(error, board->components[k].place,
                     "the component's file covers only %g to %g %s; narrow the sweep, or use a "
                     "wider file",
                     data->frequencies[0] / unit, data->frequencies[data->count - 1] / unit,
                     board->frequency_unit.name);
  }
  return true;
}

static void warn_of_resonances(const Model *model, Notes *notes) {
  const Board *board = model->board;
  Resonance found[RESONANCES_NAMED + 1];
  int64_t count = model_resonances(model, RESONANCES_NAMED + 1, found);
  Pool pool = {0};
  Text list = {.pool = &pool};
  for (int64_t k = 0; k < min64(count, RESONANCES_NAMED); k++)
    text_format(&list, "%s%.5g", k ? ", " : "", found[k].frequency / board->frequency_unit.factor);
  if (count > 0)
    notes_add(notes, board->box_place,
              "the empty box resonates at %s %s%s; expect spikes near there, or shrink the box",
              text_string(&list), board->frequency_unit.name,
              count > RESONANCES_NAMED ? " and above" : "");
  pool_free(&pool);
}

// Between perfect side walls, what a board radiates must leave as modes of a waveguide. An antenna
// is taken to be a one-port in a box of a tenth of a wavelength or more. Other boards show whether
// they radiate only in their result, which results_review looks at.
static void warn_of_radiation(const Model *model, Notes *notes) {
  const Board *board = model->board;
  double top = top_frequency(model), lowest = INFINITY;
  for (int side = 0; side < 2; side++)
    if (lid_lets_waves_out(&board->lids[side])) {
      double index = layer_index(&board->layers[side ? board->layer_count - 1 : 0], top);
      lowest = fmin(lowest, LIGHT_SPEED / (2 * index * fmax(board->size[0], board->size[1])));
    }
  if (board->port_count == 1 && top > lowest / 5)
    notes_add(notes, board->box_place,
              "the side walls are perfect and shape what the board radiates through an open lid: "
              "nothing leaves below %.4g %s, and above that an antenna's impedance depends on the "
              "box's size; compare several sizes",
              lowest / board->frequency_unit.factor, board->frequency_unit.name);
}

static bool check_walls(const Model *model, Notes *notes, Error *error) {
  const Board *board = model->board;
  Pool pool = {0};
  double lowest = INFINITY;
  bool ok = true;
  for (int wall = 0; wall < WALL_COUNT && ok; wall++) {
    Section section;
    ok = section_build(&pool, board, model->layout, wall, &section, error);
    if (ok && section.gap_count > 0)
      lowest = fmin(lowest, section_cut_off(&section));
  }
  if (lowest <= top_frequency(model))
    notes_add(
        notes, board->box_place,
        "above %.4g %s the box carries a higher mode beside the ports' lines, so de-embedding "
        "is approximate there; narrow the box",
        lowest / board->frequency_unit.factor, board->frequency_unit.name);
  pool_free(&pool);
  return ok;
}

bool model_check(const Model *model, const Settings *settings, Notes *notes, Error *error) {
  if (!check_cells(model, notes, error) || !check_components(model, error))
    return false;
  warn_of_resonances(model, notes);
  warn_of_radiation(model, notes);
  if (settings->deembed)
    return check_walls(model, notes, error);
  for (int wall = 0; wall < WALL_COUNT; wall++)
    if (model->board->planes[wall] > 0)
      notes_add(notes, (Place){model->board->place.file, 0},
                "without de-embedding the reference planes stay at the walls");
  return true;
}
