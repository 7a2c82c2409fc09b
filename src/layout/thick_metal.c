// Thick metal: copies of its sheet, joined by vias around the rim.
#include "layout/builder.h"

static bool same_build(const Metal *a, const Metal *b) {
  return a->sheets == b->sheets && a->thickness == b->thickness && a->grows_down == b->grows_down;
}

// A wall closes thick metal by itself, so cells along it are no rim.
static bool on_rim(const Builder *builder, const uint16_t *cells, int64_t cell) {
  const Layout *layout = builder->layout;
  const Metal *metals = builder->board->metals;
  int64_t at[2] = {cell % layout->cells[0], cell / layout->cells[0]};
  for (int side = 0; side < 4; side++) {
    int axis = side / 2, step = side % 2 ? 1 : -1;
    if (at[axis] + step < 0 || at[axis] + step == layout->cells[axis])
      continue;
    uint16_t other = cells[cell + step * (axis == 0 ? 1 : layout->cells[0])];
    if (!other || !same_build(&metals[other - 1], &metals[cells[cell] - 1]))
      return true;
  }
  return false;
}

static void thicken(Builder *builder, int64_t level, const uint16_t *drawn) {
  for (int64_t cell = 0; cell < layout_cell_count(builder->layout); cell++) {
    const Metal *metal = &builder->board->metals[drawn[cell] ? drawn[cell] - 1 : METAL_PEC];
    bool rim = metal->sheets > 1 && on_rim(builder, drawn, cell);
    for (int64_t sheet = 1, last = level; sheet < metal->sheets; sheet++) {
      int64_t next = sheet_level(builder->layout, level, metal, sheet);
      uint16_t *cells = sheet_at(builder, next);
      if (!builder_ok(builder))
        return;
      if (!cells[cell])
        cells[cell] = drawn[cell];
      if (rim)
        add_rim_via(builder, cell, min64(last, next), max64(last, next), metal);
      last = next;
    }
  }
}

// The rim carries no current along the trace, and nothing stops the current at a sheet's edge. So
// once the current leaves the inside, more cells raise the loss and more sheets lower it.
static void warn_of_skin_loss(Builder *builder, const Trace *trace, bool *warned) {
  const Metal *metal = &builder->board->metals[trace->metal];
  const double skin_depths = 2; // from this thickness, the current keeps to the faces
  if (warned[trace->metal] || metal->sheets == 1 || metal->sigma == 0 ||
      metal->thickness * creal(metal_propagation(metal, builder->top_frequency)) < skin_depths)
    return;
  warned[trace->metal] = true;
  notes_add(builder->notes, trace->shape.place,
            "sheets can misstate the skin loss of '%.40s' by half, on any grid; --edges exact "
            "takes its real cross-section",
            metal->name);
}

// Thick metal can reach another drawn level, so all levels grow from copies.
void thicken_metals(Builder *builder) {
  const Board *board = builder->board;
  const uint16_t **drawn = NEW(&builder->pool, const uint16_t *, board->layer_count + 1);
  bool *warned = NEW(&builder->pool, bool, board->metal_count);
  for (int64_t k = 0; drawn && warned && k < board->trace_count; k++) {
    warn_of_skin_loss(builder, &board->traces[k], warned);
    int64_t level = board->traces[k].level;
    if (board->metals[board->traces[k].metal].sheets > 1 && !drawn[level])
      drawn[level] = pool_copy(&builder->pool, builder->sheets[builder->layout->levels[level]],
                               layout_cell_count(builder->layout), sizeof(uint16_t));
  }
  for (int64_t level = 0; drawn && level <= board->layer_count; level++)
    if (drawn[level])
      thicken(builder, builder->layout->levels[level], drawn[level]);
}
