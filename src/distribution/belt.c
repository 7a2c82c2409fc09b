#include "distribution/belt.h"

#include "distribution/mail.h"
#include "mesh/edge_losses.h"
#include "mesh/staves.h"
#include "support/hash.h"
#include "support/limits.h"

#include <assert.h>
#include <stdlib.h>

// The rows that the terms of a sheet's cells span, and those that a cut cell needs around it.
enum { SHEET_REACH = 3, CUT_MARGIN = 2 };

// Gives the ranks about as many cells of metal each. The far wall has a row of its own.
static void choose_rows(Belt *belt, bool transposed) {
  const Layout *layout = belt->source;
  const Communicator *comm = belt->comm;
  int64_t rows = layout->cells[!transposed], total = 0;
  int64_t *cells = NEW(&belt->pool, int64_t, rows + 1);
  if (!cells)
    return;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    cell_map_tally(&layout->planes[plane].cells, transposed, cells);
  for (int64_t row = 0; row <= rows; row++)
    total += ++cells[row];
  for (int64_t row = 0, before = 0; row <= rows; before += cells[row++]) {
    int64_t owner = before * comm->size / total;
    belt->low += owner < comm->rank;
    belt->high += owner <= comm->rank;
  }
  pool_release(&belt->pool, cells);
}

// The numbers of the rows within the reach must be right too, so the margin has it twice.
static bool build_part(Belt *belt, bool transposed, Mesh *mesh, Error *error) {
  const Layout *layout = belt->source;
  Box box = box_of(layout);
  StaveReach staves = staves_reach(&box);
  belt->reach = SHEET_REACH + max64(staves.ring, 2 * staves.tap);
  int64_t margin = 2 * belt->reach + CUT_MARGIN + (layout->stack.foils ? EDGE_PROBE_CELLS : 0);
  return mesh_build_rows(layout, transposed, max64(0, belt->low - margin),
                         min64(layout->cells[!transposed], belt->high + margin), mesh, error);
}

// With the currents that may follow its voltages.
typedef struct {
  Line line;
  int64_t count;
} CountedLine;

static int compare_lines(const void *first, const void *second) {
  const Line *a = first, *b = second;
  return (int)(a->plane != b->plane ? a->plane - b->plane : a->row - b->row);
}

static bool outline_lines(Belt *belt, Pool *scratch, Error *error) {
  const Mesh *part = &belt->part.mesh;
  Mesh *outline = &belt->outline;
  CountedLine *own = NEW(scratch, CountedLine, part->line_count);
  int64_t count = 0;
  for (const Line *line = part->lines; own && line < part->lines + part->line_count; line++)
    if (belt_owns_row(belt, line->row))
      own[count++] = (CountedLine){*line, mesh_line_end(part, line) - line->first[0]};
  Delivery all;
  if (!mail_to_all(belt->comm, sizeof *own, own, count, scratch, &all, error))
    return false;
  CountedLine *lines = all.items;
  qsort(lines, (size_t)all.count, sizeof *lines, compare_lines);
  outline->lines = NEW(&belt->pool, Line, all.count);
  for (int64_t k = 0; outline->lines && k < all.count; outline->count += lines[k++].count) {
    Line *line = &outline->lines[outline->line_count++];
    *line = lines[k].line;
    for (int component = 0; component <= 2; component++)
      line->first[component] += outline->count - lines[k].line.first[0];
  }
  belt->numbers = NEW(&belt->pool, int32_t, part->count);
  bool fits = outline->count <= LIMIT_UNKNOWNS ||
              FAIL(error, STATUS_BAD_INPUT, "more unknowns than the limit; use a coarser grid");
  return comm_all_ok(belt->comm, fits && pool_check(&belt->pool, error), error);
}

static void number_unknowns(Belt *belt) {
  const Mesh *part = &belt->part.mesh, *outline = &belt->outline;
  for (const Line *line = part->lines; line < part->lines + part->line_count; line++) {
    int64_t count = mesh_line_end(part, line) - line->first[0];
    bool exact = line->row >= belt->low - belt->reach && line->row < belt->high + belt->reach;
    const Line *whole = exact ? bsearch(line, outline->lines, (size_t)outline->line_count,
                                        sizeof *line, compare_lines)
                              : NULL;
    assert(!exact || (whole && mesh_line_end(outline, whole) - whole->first[0] == count));
    for (int64_t k = 0; k < count; k++)
      belt->numbers[line->first[0] + k] = whole ? (int32_t)(whole->first[0] + k) : -1;
  }
}

static bool outline_drives(Belt *belt, Pool *scratch, Error *error) {
  const Mesh *part = &belt->part.mesh;
  Drive *own = NEW(scratch, Drive, part->drive_count);
  int64_t count = 0;
  for (int64_t k = 0; own && k < part->drive_count; k++)
    if (belt_owns(belt, part->drives[k].unknown)) {
      own[count] = part->drives[k];
      own[count++].unknown = belt->numbers[part->drives[k].unknown];
    }
  belt->pool.failed |= scratch->failed;
  Delivery all;
  if (!mail_to_all(belt->comm, sizeof *own, own, count, &belt->pool, &all, error))
    return false;
  belt->outline.drives = all.items;
  belt->outline.drive_count = all.count;
  return true;
}

static uint64_t mix(uint64_t hash, int64_t a, int64_t b) {
  return hash_scramble(hash ^ ((uint64_t)a << 32 | (uint64_t)b));
}

// Sums of one hash per item, which do not depend on who has the item.
static bool find_prints(Belt *belt, Pool *scratch, Error *error) {
  const Mesh *part = &belt->part.mesh;
  uint64_t own[2] = {0};
  for (int64_t k = 0; k < part->count; k++) {
    const Unknown *unknown = &part->unknowns[k];
    if (belt_owns(belt, k))
      own[0] += mix(mix(0, belt->numbers[k], 2 * unknown->plane + unknown->component),
                    unknown->at[0], unknown->at[1]);
  }
  for (int64_t k = 0; k < part->tap_count; k++) {
    const Tap *tap = &part->taps[k];
    if (belt_owns(belt, tap->unknown[0]))
      own[1] +=
          mix(hash_number(belt->numbers[tap->unknown[0]], tap->weight), tap->at[0], tap->at[1]);
  }
  Delivery all;
  if (!mail_to_all(belt->comm, sizeof own, own, 1, scratch, &all, error))
    return false;
  for (const uint64_t *sums = all.items; all.count > 0; all.count--, sums += 2) {
    belt->unknowns_print += sums[0];
    belt->taps_print += sums[1];
  }
  for (int64_t k = 0; k < belt->outline.drive_count; k++)
    belt->unknowns_print += mix(1, belt->outline.drives[k].unknown, belt->outline.drives[k].gap);
  return true;
}

static bool join_parts(Belt *belt, Error *error) {
  const Mesh *part = &belt->part.mesh;
  belt->outline = mesh_empty_like(part, 0, part->box.cells[1]);
  Pool scratch = {0};
  bool ok = outline_lines(belt, &scratch, error);
  if (ok)
    number_unknowns(belt);
  ok = ok && outline_drives(belt, &scratch, error) && find_prints(belt, &scratch, error);
  pool_free(&scratch);
  return ok;
}

bool belt_build(Belt *belt, const Communicator *comm, const Layout *layout, bool transposed,
                bool by_holes, Error *error) {
  *belt = (Belt){.comm = comm, .source = layout};
  Mesh metal = {0};
  choose_rows(belt, transposed);
  bool ok = pool_check(&belt->pool, error) &&
            build_part(belt, transposed, by_holes ? &metal : &belt->part.mesh, error) &&
            (!by_holes || holes_build(&metal, false, &belt->part, error));
  mesh_free(&metal);
  return comm_all_ok(comm, ok, error) && join_parts(belt, error);
}

bool belt_of_holes(Belt *belt, const Belt *whole, bool everywhere, Error *error) {
  *belt = (Belt){.comm = whole->comm,
                 .source = whole->source,
                 .low = whole->low,
                 .high = whole->high,
                 .reach = whole->reach};
  bool ok = holes_build(&whole->part.mesh, everywhere, &belt->part, error);
  return comm_all_ok(belt->comm, ok, error) && join_parts(belt, error);
}

void belt_free(Belt *belt) {
  mesh_free(&belt->part.mesh);
  pool_free(&belt->pool);
  *belt = (Belt){0};
}

Belt belt_in_materials(const Belt *belt, const Layout *layout) {
  Belt copy = *belt;
  copy.pool = (Pool){0};
  copy.part.mesh = mesh_in_materials(&belt->part.mesh, layout);
  copy.outline = mesh_in_materials(&belt->outline, layout);
  return copy;
}
