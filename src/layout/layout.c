// Questions about a finished layout.
#include "layout/layout.h"
#include "edges/statics.h"
#include "support/hash.h"

void layout_free(Layout *layout) {
  pool_free(&layout->pool);
}

int64_t layout_metal_cells(const Layout *layout) {
  int64_t count = 0;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    count += cell_map_count(&layout->planes[plane].cells);
  return count;
}

int64_t layout_sheet(const Layout *layout, int64_t level) {
  for (int64_t plane = 0; plane < layout->sheet_count; plane++)
    if (layout->planes[plane].low == level)
      return plane;
  return -1;
}

Complex conductor_impedance(const Conductor *conductor, double frequency) {
  if (conductor->foil)
    return foil_impedance(conductor->foil, frequency);
  if (conductor->edge)
    return edge_impedance(conductor->edge, &conductor->metal, frequency);
  if (conductor->solid)
    return metal_post_impedance(&conductor->metal, conductor->area, conductor->depth, frequency);
  return conductor->area > 0
             ? metal_bar_impedance(&conductor->metal, conductor->area, conductor->depth, frequency)
             : metal_sheet_impedance(&conductor->metal, frequency);
}

Surroundings stack_surroundings(const Stack *stack, int64_t level) {
  return (Surroundings){stack->layers,
                        level,
                        {0, stack->count},
                        {stack->lids[0].open, stack->lids[1].open},
                        stack->foils && stack->foils[level].height > 0 ? &stack->foils[level]
                                                                       : NULL};
}

Complex layout_edge_permittivity(const Layout *layout, int64_t level, double frequency) {
  Surroundings surroundings = stack_surroundings(&layout->stack, level);
  return surroundings_permittivity(&surroundings,
                                   fmax(layout_step(layout, 0), layout_step(layout, 1)), frequency);
}

Complex layout_via_permittivity(const Layout *layout, int64_t plane, double frequency) {
  const Layer *layers = layout->stack.layers;
  Complex sum = 0;
  double length = 0;
  for (int64_t k = layout->planes[plane].low; k < layout->planes[plane].high; k++) {
    sum += layers[k].thickness * layer_permittivity(&layers[k], &layers[k].in_plane, frequency);
    length += layers[k].thickness;
  }
  return sum / length;
}

static uint64_t stave_fingerprint(uint64_t hash, const Stave *stave) {
  hash = hash_number(hash_number(hash, stave->own), stave->shared);
  hash = hash_bytes(hash_number(hash, stave->stiffening), stave->at, sizeof stave->at);
  return hash_bytes(hash, stave->taps, (size_t)stave->tap_count * sizeof *stave->taps);
}

// Cell by cell, as saved work has it.
static uint64_t cells_fingerprint(uint64_t hash, const CellMap *map) {
  for (const Span *span = map->spans; span < cell_map_end(map); span++)
    for (int64_t k = span->low; k < span->high; k++)
      hash = hash_bytes(hash, &span->value, sizeof span->value);
  return hash;
}

static uint64_t metal_fingerprint(uint64_t hash, const Metal *metal) {
  const double values[] = {
      metal->rdc,       metal->rrf,           metal->ls, metal->xs, metal->sigma,
      metal->roughness, (double)metal->sheets};
  hash = hash_bytes(hash, values, sizeof values);
  // A smooth, bare metal keeps the fingerprint that saved work has for it.
  if (metal->causal && metal->roughness > 0)
    hash = hash_number(hash, 1);
  if (metal->nodule_ratio > 0)
    hash = hash_number(hash_number(hash, metal->nodule_radius), metal->nodule_ratio);
  return hash_bytes(hash, metal->platings, (size_t)metal->plating_count * sizeof(Plating));
}

static uint64_t foil_fingerprint(uint64_t hash, const Foil *foil) {
  const double values[] = {foil->height,          (double)foil->layer, foil->eps_ratio,
                           foil->is_plane,        foil->room[0],       foil->room[1],
                           foil->unshaded,        foil->is_local,      foil->metal.thickness,
                           foil->metal.grows_down};
  return metal_fingerprint(hash_bytes(hash, values, sizeof values), &foil->metal);
}

uint64_t conductor_fingerprint(uint64_t hash, const Conductor *conductor) {
  if (conductor->foil)
    hash = hash_number(foil_fingerprint(hash, conductor->foil), conductor->foil->ripple);
  if (conductor->edge)
    hash = hash_bytes(hash, conductor->edge, sizeof *conductor->edge);
  hash = hash_number(hash_number(hash, conductor->area), conductor->depth);
  return metal_fingerprint(conductor->solid ? hash_number(hash, 1) : hash, &conductor->metal);
}

uint64_t stack_fingerprint(uint64_t hash, const Stack *stack) {
  hash = hash_bytes(hash, stack->layers, (size_t)stack->count * sizeof(Layer));
  for (int64_t level = 0; stack->foils && level <= stack->count; level++)
    hash = foil_fingerprint(hash, &stack->foils[level]);
  for (int side = 0; side < 2; side++)
    hash = metal_fingerprint(hash_number(hash, stack->lids[side].open), &stack->lids[side].metal);
  return hash;
}

uint64_t layout_fingerprint(const Layout *layout) {
  uint64_t hash = stack_fingerprint(HASH_START, &layout->stack);
  hash = hash_bytes(hash, layout->size, sizeof layout->size);
  hash = hash_bytes(hash, layout->cells, sizeof layout->cells);
  for (const Plane *plane = layout->planes; plane < layout->planes + layout->plane_count; plane++) {
    hash = hash_number(hash_number(hash, (double)plane->low), (double)plane->high);
    hash = cells_fingerprint(hash, &plane->cells);
    hash = cut_sheet_fingerprint(hash, &plane->cut);
    for (int64_t k = 0; k < plane->stave_count; k++)
      hash = stave_fingerprint(hash, &plane->staves[k]);
  }
  for (int64_t k = 0; k < layout->conductor_count; k++)
    hash = conductor_fingerprint(hash, &layout->conductors[k]);
  for (const Feed *feed = layout->feeds; feed < layout->feeds + layout->feed_count; feed++) {
    const int64_t values[] = {feed->gap,   feed->plane, feed->at[0],
                              feed->at[1], feed->axis,  feed->sign < 0 ? -1 : 1};
    hash = hash_bytes(hash, values, sizeof values);
    if (feed->rooftop >= 0)
      hash = hash_number(hash, (double)feed->rooftop);
  }
  return hash;
}
