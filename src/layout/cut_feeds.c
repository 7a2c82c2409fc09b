// Finds the rooftops that a gap drives in a sheet with exact edges: all that lie side by side on
// its line of the grid, since one left out would short it.
#include "layout/builder.h"

// In cells: how far from its metal a gap's point may lie, and the slack at the ends of its span.
static const double REACH = 0.5, SLACK = 1e-6;

// A whole rooftop has the index -1.
typedef struct {
  CutRooftop rooftop;
  int64_t index;
} Candidate;

typedef struct {
  Builder *builder;
  const Gap *gap;
  int64_t plane, node;
  int axis, across;
} Search;

bool sheet_rooftop(const Layout *layout, int64_t plane, int axis, const int64_t at[2], int64_t k,
                   CutRooftop *rooftop, int64_t *index) {
  const CutSheet *cut = &layout->planes[plane].cut;
  int64_t count, first = cut_rooftops_at(cut, axis, at, &count);
  *index = count > 0 ? first + k : -1;
  if (count > 0 || k > 0) {
    if (k < count)
      *rooftop = cut->rooftops[*index];
    return k < count;
  }
  *rooftop = (CutRooftop){.at = {(int32_t)at[0], (int32_t)at[1]},
                          .axis = axis,
                          .ends_on_metal = true,
                          .drawn = 1,
                          .centre = (double)at[1 - axis] + 0.5};
  for (int end = 0; end < 2; end++) {
    int64_t cell[2] = {at[0], at[1]};
    cell[axis] -= !end;
    bool beyond = cell[axis] < 0 || cell[axis] == layout->cells[axis];
    cut_cells_at(cut, cell, &count);
    if (!beyond && (count > 0 || !layout_cell(layout, plane, cell[0], cell[1])))
      return false;
    rooftop->ends[end] = beyond ? BEYOND_WALL : WHOLE_CELL;
  }
  return true;
}

static bool rooftop_on(const Search *search, int axis, const int64_t at[2], int64_t k,
                       Candidate *found) {
  return sheet_rooftop(search->builder->layout, search->plane, axis, at, k, &found->rooftop,
                       &found->index);
}

static bool candidate_in(const Search *search, int64_t row, int64_t k, Candidate *found) {
  int64_t at[2];
  at[search->axis] = search->node;
  at[search->across] = row;
  return rooftop_on(search, search->axis, at, k, found);
}

// A span ends a gap within drawn metal only.
static bool in_span(const Search *search, const CutRooftop *rooftop) {
  const Gap *gap = search->gap;
  double step = layout_step(search->builder->layout, search->across);
  return !gap->has_span || rooftop->drawn == 0 ||
         (rooftop->centre >= gap->span[0] / step - SLACK &&
          rooftop->centre < gap->span[1] / step - SLACK);
}

// Whether rooftops of two neighbouring rows, the lower first, end in cells that are joined.
static bool side_by_side(const Search *search, const CutRooftop *low, const CutRooftop *high) {
  for (int end = 0; end < 2; end++) {
    int64_t at[2] = {high->at[0], high->at[1]};
    at[search->axis] -= !end;
    Candidate link;
    for (int64_t k = 0;
         low->ends[end] != BEYOND_WALL && rooftop_on(search, search->across, at, k, &link); k++)
      if (link.rooftop.ends[0] == low->ends[end] && link.rooftop.ends[1] == high->ends[end])
        return true;
  }
  return false;
}

// A gap goes on along drawn metal, and from there into what has only grown.
static bool goes_on(const Search *search, const CutRooftop *known, const CutRooftop *next) {
  bool upward = next->at[search->across] > known->at[search->across];
  const CutRooftop *low = upward ? known : next, *high = upward ? next : known;
  return (next->drawn == 0 || low->ends_on_metal) && in_span(search, next) &&
         side_by_side(search, low, high);
}

static bool find_nearest(const Search *search, Candidate *nearest) {
  double place =
      search->gap->point.at[search->across] / layout_step(search->builder->layout, search->across);
  double least = REACH;
  Candidate candidate;
  for (int64_t row = (int64_t)place - 1; row <= (int64_t)place + 1; row++)
    for (int64_t k = 0; candidate_in(search, row, k, &candidate); k++) {
      const CutRooftop *rooftop = &candidate.rooftop;
      double distance = fabs(rooftop->centre - place) - rooftop->drawn / 2;
      if (rooftop->drawn > 0 && in_span(search, rooftop) && distance < least) {
        least = distance;
        *nearest = candidate;
      }
    }
  return least < REACH;
}

static bool is_among(const Candidate *list, int64_t count, const Candidate *wanted, int across) {
  for (int64_t k = count - 1; k >= 0; k--)
    if (list[k].index == wanted->index && list[k].rooftop.at[across] == wanted->rooftop.at[across])
      return true;
  return false;
}

bool place_in_cut_sheet(Builder *builder, const Gap *gap, int64_t plane, int64_t node) {
  Layout *layout = builder->layout;
  Search search = {builder, gap, plane, node, (int)gap->axis, 1 - (int)gap->axis};
  Candidate *found = NULL, next;
  int64_t count = 0;
  if (plane < 0 || !find_nearest(&search, &next))
    return false;
  PUSH(&builder->pool, Candidate, found, count, next);
  for (int64_t done = 0; done < count; done++) {
    const CutRooftop known = found[done].rooftop;
    PUSH(&layout->pool, Feed, layout->feeds, layout->feed_count,
         (Feed){gap - builder->board->gaps,
                plane,
                {known.at[0], known.at[1]},
                gap->axis,
                gap->sign,
                found[done].index});
    for (int step = -1; step <= 1; step += 2)
      for (int64_t k = 0; candidate_in(&search, known.at[search.across] + step, k, &next); k++)
        if (goes_on(&search, &known, &next.rooftop) &&
            !is_among(found, count, &next, search.across))
          PUSH(&builder->pool, Candidate, found, count, next);
  }
  return true;
}
