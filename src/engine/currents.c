#include "engine/currents.h"

#include "distribution/imports.h"
#include "distribution/mail.h"

#include <string.h>

typedef struct {
  const Belt *belt;
  Complex *currents; // per unknown of its part
} Field;

typedef struct {
  int64_t index; // among the layout's metal cells
  Complex values[2];
} CellCurrent;

// Of all unknowns at one position.
static Complex current_at(const Field *field, Unknown wanted) {
  const Mesh *mesh = &field->belt->part.mesh;
  Complex sum = 0;
  for (int64_t unknown = mesh_find(mesh, wanted);
       unknown >= 0 && unknown < mesh->count &&
       unknown_order(&mesh->unknowns[unknown], &wanted) == 0;
       unknown++)
    sum += field->currents[unknown];
  return -J * sum;
}

// x and y are the layout's.
static CellCurrent cell_current(const Field *field, int64_t index, int64_t plane, int64_t x,
                                int64_t y) {
  const Mesh *mesh = &field->belt->part.mesh;
  const bool is_sheet = plane < mesh->box.sheet_count, transposed = mesh->transposed;
  Complex sums[2] = {0};
  for (int side = 0; side < (is_sheet ? 4 : 2); side++) {
    Unknown wanted = {{(int32_t)(transposed ? y : x), (int32_t)(transposed ? x : y)},
                      (int16_t)plane,
                      (int16_t)(side % 2)};
    wanted.at[side % 2] += side / 2;
    sums[side % 2] += current_at(field, wanted);
  }
  CellCurrent cell = {.index = index};
  for (int slot = 0; slot < 2; slot++) {
    int axis = slot != transposed;
    cell.values[slot] = is_sheet ? sums[axis] / (2 * box_step(&mesh->box, 1 - axis))
                                 : sums[PULSE] + (slot ? sums[LINEAR] : -sums[LINEAR]);
  }
  return cell;
}

static void post_cells(const void *context, Mail *mail) {
  const Field *field = context;
  const Belt *belt = field->belt;
  const bool transposed = belt->outline.transposed;
  for (int64_t plane = 0, index = 0; plane < belt->outline.box.plane_count; plane++) {
    const CellMap *map = &belt->outline.box.planes[plane].cells;
    for (int64_t y = 0; y < map->rows; y++)
      for (const Span *span = cell_map_row(map, y); span < cell_map_row(map, y + 1); span++) {
        if (!span->value)
          continue;
        int64_t low = transposed ? max64(span->low, belt->low) : span->low;
        int64_t high = transposed               ? min64(span->high, belt->high)
                       : belt_owns_row(belt, y) ? span->high
                                                : low;
        for (int64_t x = low; x < high; x++)
          POST(mail, 0, CellCurrent, cell_current(field, index + x - span->low, plane, x, y));
        index += span->high - span->low;
      }
  }
}

// `values` is scratch for one solution on the part.
static void superpose(const Field *field, const BeltLink *link, const double *solutions,
                      const Complex *weights, double *values) {
  const Partition *partition = link->imports.partition;
  const Mesh *mesh = &field->belt->part.mesh;
  memset(field->currents, 0, (size_t)mesh->count * sizeof *field->currents);
  for (int64_t gap = 0; gap < mesh->layout->gap_count; gap++) {
    belt_link_fetch(link, mesh->scalar_width, solutions + gap * partition->length, values);
    for (int64_t k = 0; k < mesh->count; k++)
      field->currents[k] += weights[gap] * scalar_get(values, mesh->scalar_width, k);
  }
}

bool currents_on_cells(const Partition *partition, const double *solutions, const Complex *weights,
                       int64_t ports, Complex *currents, Error *error) {
  const Mesh *part = &partition->belt->part.mesh;
  Pool pool = {0};
  Field field = {partition->belt, NEW(&pool, Complex, part->count)};
  double *values = NEW(&pool, double, part->count * part->scalar_width);
  int64_t cells = layout_metal_cells(part->layout);
  BeltLink link;
  bool ok = belt_link_init(&link, &pool, partition, 1, error);
  for (int64_t port = 0; port < ports && ok; port++) {
    Delivery in;
    superpose(&field, &link, solutions, weights + port * part->layout->gap_count, values);
    ok = mail_deliver(partition->comm, sizeof(CellCurrent), post_cells, &field, &pool, &in, error);
    for (const CellCurrent *cell = in.items; ok && in.count > 0; in.count--, cell++)
      memcpy(currents + 2 * (port * cells + cell->index), cell->values, sizeof cell->values);
    pool_release(&pool, in.items);
  }
  pool_free(&pool);
  return ok;
}
