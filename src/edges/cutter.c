#include "edges/cutter.h"

#include "edges/plane_geometry.h"

#include <stdlib.h>

// A piece or link with a smaller share is left out, and one that lacks less than the second is
// whole.
static const double LEAST_SHARE = 1e-4, LEAST_LACK = 1e-6;
// A piece's links together have at least this much of its share, or they would resonate with it.
static const double LEAST_FEED = 0.25;
// However its edges move, a link keeps this much of what is drawn, so that no line opens.
static const double LEAST_KEPT = 0.05;
// Two whole unknowns at one position would make the matrix singular, so each lacks at least this
// much of the others' shares.
static const double LACK_PER_SHARE = 0.02;

// What is learnt of a piece from its links.
typedef struct {
  double grown[FIELD_COUNT];
  int links, whole_links;
} Tally;

typedef struct {
  Pool *scratch, *pool;
  const Artwork *artwork;
  const Boundary *boundary;
  Pieces *found;
  Tally *tallies;
  int32_t *cell_of_piece;
  uint16_t *cells;
  CellList mixed;     // the cells in which metals meet
  MetalShare *shares; // by the cell's position
  int64_t share_count;
  CutSheet *sheet;
} Work;

static int64_t position_of(const Work *work, const int32_t at[2]) {
  return at[1] * work->boundary->grid.cells[0] + at[0];
}

static int compare_shares(const void *first, const void *second) {
  const MetalShare *a = first, *b = second;
  return a->cell != b->cell ? a->cell - b->cell : a->conductor - b->conductor;
}

// `own` and `all` are a row's covers: of one metal, and of all.
static void share_row(Work *work, int32_t metal, int64_t row, const double *own,
                      const double *all) {
  int64_t width = work->boundary->grid.cells[0];
  for (int64_t i = 0, cell = row * width; i < width; i++, cell++) {
    if (own[i] < LEAST_LACK)
      continue;
    double share = own[i] == all[i] ? 1 : own[i] / fmax(all[i], LEAST_LACK);
    if (share > 0.5 || !work->cells[cell])
      work->cells[cell] = (uint16_t)(metal + 1);
    if (own[i] < all[i] - LEAST_LACK) {
      cell_list_add(&work->mixed, work->scratch, (int64_t[]){i, row});
      PUSH(work->scratch, MetalShare, work->shares, work->share_count,
           (MetalShare){(int32_t)cell, metal, share});
    }
  }
}

// Gives each cell that is drawn on its metal, or one of its metals.
static bool share_metals(Work *work) {
  const Boundary *boundary = work->boundary;
  const Grid *grid = &boundary->grid;
  const Artwork *artwork = work->artwork;
  double *own = NEW(work->scratch, double, grid->cells[0]);
  double *all = NEW(work->scratch, double, grid->cells[0]);
  for (int64_t k = 0; k < artwork->region_count; k++) {
    Cover cover = boundary->cover;
    if (artwork->region_count > 1)
      cover_find(&cover, work->scratch, grid, &artwork->regions[k].rings);
    for (int64_t row = 0; row < grid->cells[1] && !work->scratch->failed; row++) {
      cover_row(&cover, grid, row, own);
      cover_row(&boundary->cover, grid, row, all);
      share_row(work, (int32_t)artwork->regions[k].metal, row, own, all);
    }
  }
  if (work->share_count > 0)
    qsort(work->shares, (size_t)work->share_count, sizeof *work->shares, compare_shares);
  return cell_list_close(&work->mixed, work->scratch, grid->cells[1]);
}

static bool is_mixed(const Work *work, const int32_t at[2]) {
  EntryRange shares = cell_list_entries(&work->mixed, (int64_t[]){at[0], at[1]});
  return shares.end > shares.first;
}

static double whole_if_close(double share) {
  return fabs(share - 1) < LEAST_LACK ? 1 : clamp(share, 0, 1);
}

// Growth differs between the fields, so a piece can hold charge where no link carries current.
static void feed_pieces(Work *work) {
  const Pieces *found = work->found;
  for (Link *link = found->links; link < found->links + found->link_count; link++)
    for (Field field = ELECTRIC; field < FIELD_COUNT; field++) {
      link->grown[field] = whole_if_close(fmax(link->grown[field], LEAST_KEPT * link->drawn));
      for (int end = 0; end < 2; end++)
        if (link->ends[end] >= 0)
          work->tallies[link->ends[end]].grown[field] += link->grown[field];
    }
  for (Link *link = found->links; link < found->links + found->link_count; link++) {
    double more = 0;
    for (int end = 0; end < 2 && link->grown[ELECTRIC] > 0; end++) {
      if (link->ends[end] < 0)
        continue;
      const double *grown = work->tallies[link->ends[end]].grown;
      double lack = LEAST_FEED * found->pieces[link->ends[end]].grown - grown[MAGNETIC];
      more = fmax(more, lack * link->grown[ELECTRIC] / grown[ELECTRIC]);
    }
    link->grown[MAGNETIC] = fmin(1, link->grown[MAGNETIC] + more);
    link->conducting = whole_if_close(fmax(link->conducting, LEAST_KEPT * link->drawn) +
                                      (link->drawn < LEAST_LACK ? more : 0));
  }
}

static bool is_kept(const Link *link) {
  return fmax(link->grown[MAGNETIC], link->conducting) > LEAST_SHARE || link->drawn > LEAST_LACK;
}

static bool same_side(const Link *a, const Link *b) {
  return a->at[0] == b->at[0] && a->at[1] == b->at[1] && a->axis == b->axis;
}

static void settle_links(Work *work) {
  const Pieces *found = work->found;
  const Link *last = found->links + found->link_count;
  for (Link *first = found->links, *end = first; first < last; first = end) {
    double total = 0;
    for (; end < last && same_side(first, end); end++)
      total += is_kept(end) ? fmax(end->grown[MAGNETIC], LEAST_SHARE) : 0;
    for (Link *link = first; link < end; link++) {
      if (!is_kept(link))
        continue;
      double share = fmax(link->grown[MAGNETIC], LEAST_SHARE);
      link->grown[MAGNETIC] = fmin(share, fmax(0.5, 1 - LACK_PER_SHARE * (total - share)));
      link->conducting = fmax(link->conducting, 1.001 * LEAST_SHARE);
      for (int k = 0; k < 2; k++)
        if (link->ends[k] >= 0) {
          work->tallies[link->ends[k]].links++;
          work->tallies[link->ends[k]].whole_links +=
              link->grown[MAGNETIC] == 1 && link->conducting == 1;
        }
    }
  }
}

static bool holds_metal(const Work *work, int64_t piece) {
  return work->tallies[piece].links > 0 || work->found->pieces[piece].drawn > LEAST_LACK;
}

static uint16_t metal_of(const Work *work, const Piece *piece, bool alone) {
  const double *step = work->boundary->grid.step;
  uint16_t known = work->cells[position_of(work, piece->at)];
  if (alone && known)
    return known - 1;
  return (uint16_t)artwork_metal_at(
      work->artwork, (double[]){piece->inside[0] * step[0], piece->inside[1] * step[1]});
}

// 1/f - 1. Twins start with what gives the two in parallel the value of one piece.
static double lack_of(const Work *work, const Piece *piece, double share) {
  if (piece->twin.piece < 0)
    return 1 / share - 1;
  double both = fmin(1, share + work->found->pieces[piece->twin.piece].grown);
  return (piece->twin.opening * (1 - share) + (1 - piece->twin.opening) * (1 - both)) / share;
}

// The pieces first..end of one position.
static void list_cells(Work *work, int64_t first, int64_t end, double permittivity) {
  const Piece *pieces = work->found->pieces;
  CutSheet *sheet = work->sheet;
  int64_t position = position_of(work, pieces[first].at), count = 0, drawn = 0;
  double total = 0;
  for (int64_t k = first; k < end; k++) {
    count += holds_metal(work, k);
    drawn += pieces[k].drawn > LEAST_LACK;
    total += holds_metal(work, k) ? fmax(pieces[k].grown, LEAST_SHARE) : 0;
  }
  uint16_t value = 0;
  for (int64_t k = first; k < end; k++) {
    const Piece *piece = &pieces[k];
    work->cell_of_piece[k] = NO_METAL;
    if (!holds_metal(work, k))
      continue;
    double share = fmax(piece->grown, LEAST_SHARE);
    share = fmin(share, fmax(0.5, 1 - LACK_PER_SHARE * (total - share)));
    CutCell cell = {.at = {piece->at[0], piece->at[1]},
                    .conductor = metal_of(work, piece, drawn == 1 && piece->drawn > LEAST_LACK),
                    .area = piece->drawn > LEAST_LACK ? whole_if_close(piece->drawn) : 0,
                    .fraction = share};
    if (share < 1 && piece->sums.weight > 0)
      cell.elastance =
          permittivity * piece->sums.elastance / piece->sums.weight * lack_of(work, piece, share);
    value = value && cell.area < 0.5 ? value : cell.conductor + 1;
    work->cell_of_piece[k] = WHOLE_CELL;
    if (count == 1 && share == 1 && cell.area == 1 && work->tallies[k].links == 4 &&
        work->tallies[k].whole_links == 4 && !is_mixed(work, piece->at))
      continue;
    work->cell_of_piece[k] = (int32_t)sheet->cell_count;
    PUSH(work->pool, CutCell, sheet->cells, sheet->cell_count, cell);
  }
  work->cells[position] = value;
}

// Only where the metals are those of one piece.
static void list_shares(Work *work) {
  const Pieces *found = work->found;
  for (int64_t k = 0; k < work->share_count; k++) {
    MetalShare share = work->shares[k];
    int64_t drawn = 0;
    int64_t width = work->boundary->grid.cells[0];
    EntryRange pieces = pieces_at(found, (int64_t[]){share.cell % width, share.cell / width});
    for (int64_t piece = pieces.first; piece < pieces.end; piece++)
      if (found->pieces[piece].drawn > LEAST_LACK) {
        drawn++;
        share.cell = work->cell_of_piece[piece];
      }
    if (drawn == 1)
      PUSH(work->pool, MetalShare, work->sheet->shares, work->sheet->share_count, share);
  }
}

// Returns its inductance over 1/f - 1.
static double list_rooftop(Work *work, const Link *link) {
  CutRooftop rooftop = {.at = {link->at[0], link->at[1]},
                        .axis = link->axis,
                        .drawn = link->drawn > LEAST_LACK ? whole_if_close(link->drawn) : 0,
                        .ends_on_metal = link->ends_on_metal,
                        .centre = link->centre,
                        .fraction = link->grown[MAGNETIC],
                        .conducting = link->conducting};
  double weight = 0, stiffness = 0, length = 1;
  for (int end = 0; end < 2; end++) {
    int32_t piece = link->ends[end];
    rooftop.ends[end] = piece < 0 ? piece : work->cell_of_piece[piece];
    length -= piece == BEYOND_WALL ? 0.5 : 0;
    if (piece < 0)
      continue;
    const OutlineSums *sums = &work->found->pieces[piece].sums;
    weight += sums->weight;
    stiffness += sums->inductance[link->axis];
    for (int axis = 0; axis < 2; axis++)
      rooftop.normal[axis] += sums->normal[axis];
  }
  if (rooftop.ends[0] < 0 && rooftop.ends[1] < 0)
    return 0;
  double size = hypot(rooftop.normal[0], rooftop.normal[1]);
  for (int axis = 0; axis < 2 && size > 0; axis++)
    rooftop.normal[axis] /= size;
  stiffness = weight > 0 ? length * stiffness / weight : 0;
  rooftop.inductance = stiffness * (1 / rooftop.fraction - 1);
  PUSH(work->pool, CutRooftop, work->sheet->rooftops, work->sheet->rooftop_count, rooftop);
  return stiffness;
}

// How far two links on one side have parted: 1 unless only twins tell them apart.
static double opening_between(const Pieces *found, const Link *const pair[2]) {
  double opening = 0;
  for (int end = 0; end < 2; end++) {
    int32_t first = pair[0]->ends[end], second = pair[1]->ends[end];
    if (first != second)
      opening = fmax(opening, first >= 0 && second >= 0 && found->pieces[first].twin.piece == second
                                  ? found->pieces[first].twin.opening
                                  : 1);
  }
  return opening;
}

// The two rooftops of twins start as one, whose inductance acts on the sum of their currents.
static void list_rooftops(Work *work) {
  const Pieces *found = work->found;
  const Link *last = found->links + found->link_count;
  for (const Link *first = found->links, *end = first; first < last; first = end) {
    const Link *pair[2] = {first, first};
    int64_t before = work->sheet->rooftop_count, count = 0;
    double stiffness = 0;
    for (; end < last && same_side(first, end); end++)
      if (is_kept(end)) {
        stiffness += list_rooftop(work, end) / 2;
        pair[count++ % 2] = end;
      }
    if (count != 2 || work->sheet->rooftop_count != before + 2)
      continue;
    CutRooftop *rooftops = &work->sheet->rooftops[before];
    double opening = opening_between(found, pair);
    rooftops[0].mutual =
        (1 - opening) * stiffness * fmax(0, 1 / (rooftops[0].fraction + rooftops[1].fraction) - 1);
    for (int k = 0; k < 2; k++)
      rooftops[k].inductance = opening * rooftops[k].inductance + rooftops[0].mutual;
  }
}

// Each cut position loses its whole cell, and the whole rooftops that no earlier one has lost.
static void count_surplus(Work *work) {
  CutSheet *sheet = work->sheet;
  const int64_t *cells = work->boundary->grid.cells;
  sheet->more_cells = sheet->cell_count;
  sheet->more_rooftops = sheet->rooftop_count;
  for (int64_t k = 0, count; k < sheet->cell_count; k += count) {
    const int32_t *at = sheet->cells[k].at;
    cut_cells_at(sheet, (int64_t[]){at[0], at[1]}, &count);
    sheet->more_cells--;
    for (int side = 0; side < 4; side++) {
      int64_t next[2] = {at[0], at[1]}, earlier = 0;
      next[side / 2] += side % 2 ? 1 : -1;
      if (side % 2 == 0)
        cut_cells_at(sheet, next, &earlier);
      bool at_wall = next[side / 2] < 0 || next[side / 2] == cells[side / 2];
      sheet->more_rooftops -= at_wall || (!earlier && work->cells[next[1] * cells[0] + next[0]]);
    }
  }
}

bool cut_level(Cutter *cutter, Pool *scratch, const Artwork *artwork, const Boundary *boundary,
               double permittivity, Pool *pool, uint16_t *cells, CutSheet *sheet) {
  Pieces *found = &cutter->pieces;
  *sheet = (CutSheet){0};
  Work work = {.scratch = scratch,
               .pool = pool,
               .artwork = artwork,
               .boundary = boundary,
               .found = found,
               .sheet = sheet};
  work.cells = cells;
  if (!share_metals(&work) || !window_init(&cutter->window, scratch, boundary) ||
      !pieces_find(found, scratch, &cutter->window, &work.mixed))
    return false;
  work.tallies = NEW(scratch, Tally, found->piece_count);
  work.cell_of_piece = cutter->cell_of_piece = NEW(scratch, int32_t, found->piece_count);
  if (scratch->failed)
    return false;
  for (int64_t k = 0; k < found->piece_count; k++)
    found->pieces[k].grown = whole_if_close(found->pieces[k].grown);
  feed_pieces(&work);
  settle_links(&work);
  for (int64_t first = 0, end; first < found->piece_count; first = end) {
    const int32_t *at = found->pieces[first].at;
    end = pieces_at(found, (int64_t[]){at[0], at[1]}).end;
    list_cells(&work, first, end, permittivity);
  }
  list_shares(&work);
  list_rooftops(&work);
  count_surplus(&work);
  pool_release(scratch, work.tallies);
  return !pool->failed;
}

int32_t cutter_cell_at(Cutter *cutter, const int64_t at[2], const double point[2]) {
  const Boundary *boundary = cutter->window.boundary;
  EntryRange pieces = pieces_at(&cutter->pieces, at);
  if (pieces.first == pieces.end)
    return cover_of(&boundary->cover, at) > 0.5 ? WHOLE_CELL : NO_METAL;
  window_open(&cutter->window, at);
  int32_t piece = window_piece_at(&cutter->window, point);
  return piece < 0 ? NO_METAL : cutter->cell_of_piece[pieces.first + piece];
}
