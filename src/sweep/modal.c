#include "sweep/modal.h"

#include <string.h>

// A rooftop's wave is that of its flow into the cell after it and out of the one before, and at
// order 0 its mean. One at a wall is half of one.
static void fill_waves(Modal *modal, int axis) {
  const Box *box = &modal->partition->mesh->box;
  int64_t orders = modal->orders[axis], cells = box->cells[axis];
  for (int64_t at = 0; at <= cells; at++)
    for (int64_t order = 0; order < orders; order++) {
      double angle = PI * (double)order / (double)cells;
      modal->waves[axis][false][at * orders + order] = sin(angle * ((double)at + 0.5));
      modal->waves[axis][true][at * orders + order] =
          (order ? 2 * sin(angle / 2) : 1) * cos(angle * (double)at) * (at % cells ? 1 : 0.5);
    }
}

bool modal_init(Modal *modal, Pool *pool, const Partition *partition, const Expansion *expansion) {
  const Box *box = &partition->mesh->box;
  const Couplings *couplings = &expansion->couplings;
  *modal = (Modal){.partition = partition,
                   .expansion = expansion,
                   .places = NEW(pool, int64_t, couplings->channel_count),
                   .orders = {expansion->low.columns, expansion->low.below[0]},
                   .line = NEW(pool, double, expansion->low.columns),
                   .sums = NEW(pool, SimdVector, 2 * box->plane_count * expansion->low_groups)};
  for (int k = 0; k < 4; k++)
    modal->waves[k / 2][k % 2] = NEW(pool, double, (box->cells[k / 2] + 1) * modal->orders[k / 2]);
  if (pool->failed)
    return false;
  fill_waves(modal, 0);
  fill_waves(modal, 1);
  for (int64_t k = 0; k < couplings->pair_count; k++)
    modal->places[couplings->pairs[k].channels[0]] = 1;
  for (int64_t channel = 0; channel < couplings->channel_count; channel++)
    modal->places[channel] = modal->places[channel] ? modal->channel_count++ : -1;
  modal->rows = SIMD_WIDTH * expansion->low_groups * modal->channel_count;
  return true;
}

// Adds `line`, a row's sums along x, to a plane's component.
static void add_row(const Modal *modal, int64_t plane, int component, int64_t row) {
  const Expansion *expansion = modal->expansion;
  bool on_nodes = box_on_nodes(&modal->partition->mesh->box, plane, component, 1);
  const double *along_y = modal->waves[1][on_nodes] + row * modal->orders[1];
  SimdVector *out = modal->sums + (2 * plane + component) * expansion->low_groups;
  for (int64_t group = 0; group < expansion->low_groups; group++)
    for (int mode = 0; mode < SIMD_WIDTH; mode++) {
      const int64_t *at = expansion->groups[group].at[mode];
      out[group][mode] += modal->line[at[0]] * along_y[at[1]];
    }
}

VECTORISED static void add_line(const Modal *modal, const Line *line, int component,
                                const double *vector) {
  const Mesh *mesh = modal->partition->mesh;
  const double *along_x = modal->waves[0][box_on_nodes(&mesh->box, line->plane, component, 0)];
  double *restrict sums = memset(modal->line, 0, (size_t)modal->orders[0] * sizeof(double));
  for (int64_t k = line->first[component]; k < line->first[component + 1]; k++) {
    const double *restrict wave = along_x + modal->partition->positions[k] * modal->orders[0];
    for (int64_t order = 0; order < modal->orders[0]; order++)
      sums[order] += vector[k] * wave[order];
  }
  add_row(modal, line->plane, component, line->row);
}

static void add_tap(const Modal *modal, const Tap *tap, int component, const double *vector) {
  double value = tap->weight * vector[tap->unknown[component]];
  for (int64_t order = 0; order < modal->orders[0]; order++)
    modal->line[order] = value * modal->waves[0][false][tap->at[0] * modal->orders[0] + order];
  add_row(modal, tap->plane, component, tap->at[1]);
}

void modal_amplitudes(const Modal *modal, const double *vector, SimdVector *amplitudes) {
  const Partition *partition = modal->partition;
  const Mesh *mesh = partition->mesh;
  const Box *box = &mesh->box;
  int64_t groups = modal->expansion->low_groups;
  memset(modal->sums, 0, (size_t)(2 * box->plane_count * groups) * sizeof(SimdVector));
  memset(amplitudes, 0, (size_t)modal->rows * sizeof(double));
  for (int64_t k = 0; k < 2 * partition->line_count; k++)
    add_line(modal, &partition->lines[k / 2], (int)(k % 2), vector);
  for (int64_t k = 0; k < 2 * partition->tap_count; k++)
    add_tap(modal, &partition->taps[k / 2], (int)(k % 2), vector);
  for (int64_t k = 0; k < 2 * box->plane_count * groups; k++) {
    int64_t plane = k / groups / 2, group = k % groups;
    int component = (int)(k / groups % 2);
    SimdVector value = modal->sums[k], *out = amplitudes + group * modal->channel_count;
    if (box_by_holes(box, plane))
      value *= modal->expansion->groups[group].along[component].over_flow * (component ? 1 : -1);
    int64_t charge = modal->places[couplings_charge_channel(box, plane, component)];
    int64_t own =
        plane < box->sheet_count ? modal->places[component * box->sheet_count + plane] : -1;
    if (charge >= 0)
      out[charge] += value;
    if (own >= 0)
      out[own] = value;
  }
}

VECTORISED void modal_fields(const Modal *modal, const SimdVector *couplings,
                             const SimdVector *amplitudes, SimdVector *fields) {
  const Couplings *form = &modal->expansion->couplings;
  const int64_t size = modal->rows / SIMD_WIDTH, width = form->scalar_width;
  memset(fields, 0, (size_t)(width * size) * sizeof *fields);
  for (int64_t first = 0; first < size; first += modal->channel_count)
    for (const ChannelPair *pair = form->pairs; pair < form->pairs + form->pair_count; pair++) {
      int64_t a = first + modal->places[pair->channels[0]];
      int64_t b = first + modal->places[pair->channels[1]];
      for (int64_t part = 0; part < width; part++, couplings++) {
        fields[part * size + a] += *couplings * amplitudes[b];
        if (a != b)
          fields[part * size + b] += *couplings * amplitudes[a];
      }
    }
}
