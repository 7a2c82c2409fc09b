#include "edges/growth.h"

#include "edges/bends.h"
#include "edges/plane_geometry.h"
#include "edges/widths.h"

#include <stdlib.h>

// Grounds that count for less than this share of an edge's surroundings are left out.
static const double LEAST_WEIGHT = 1e-3;
// In cells: the widest gap beside a foil that is looked for.
enum { MOST_STEPS = 128 };

typedef struct {
  Pool pool;
  Boundary *boundary;
  const Neighbourhood *neighbourhood;
  StraightEdges **edges; // [facing metal below, or the lid][the same above]
  double *weights[2];    // of each of those at one point
  Fineness *fineness;
} Grower;

// At one end of a segment.
typedef struct {
  double growth[SHIFT_COUNT], outer_share, stiffness[FIELD_COUNT][2];
} Sample;

// Bilinear between the cells' centres.
static double cover_at(const Grid *grid, const Cover *cover, const double at[2]) {
  double sum = 0;
  for (int k = 0; k < 4; k++) {
    double weight = 1;
    int64_t cell[2];
    for (int axis = 0; axis < 2; axis++) {
      double node = floor(at[axis] - 0.5) + (k >> axis & 1);
      weight *= 1 - fabs(at[axis] - 0.5 - node);
      cell[axis] = (int64_t)clamp(node, 0, (double)grid->cells[axis] - 1);
    }
    sum += weight * cover_of(cover, cell);
  }
  return sum;
}

// Facing metal counts fully where it covers as much as this level does, and hides what is beyond.
static void weigh_grounds(Grower *grower, const double at[2]) {
  const Boundary *boundary = grower->boundary;
  double own = fmax(1e-9, cover_at(&boundary->grid, &boundary->cover, at));
  for (int side = 0; side < 2; side++) {
    int64_t count = grower->neighbourhood->facing_count[side];
    double rest = 1;
    for (int64_t k = 0; k < count; k++) {
      double cover = cover_at(&boundary->grid, grower->neighbourhood->facing[side][k].cover, at);
      rest -= grower->weights[side][k] = rest * clamp(cover / own, 0, 1);
    }
    grower->weights[side][count] = rest;
  }
}

static StraightEdges *edges_between(Grower *grower, const int64_t grounds[2]) {
  const Neighbourhood *neighbourhood = grower->neighbourhood;
  StraightEdges **edges =
      &grower->edges[grounds[0] * (neighbourhood->facing_count[1] + 1) + grounds[1]];
  Surroundings surroundings = neighbourhood->surroundings;
  for (int side = 0; side < 2; side++)
    if (grounds[side] < neighbourhood->facing_count[side]) {
      surroundings.ends[side] = neighbourhood->facing[side][grounds[side]].level;
      surroundings.open[side] = false;
    }
  if (!*edges && !grower->pool.failed)
    *edges = straight_edges_new(&grower->pool, &surroundings, grower->boundary->grid.step);
  return *edges;
}

// In cells: what a foil's outline moves further, to where it has the field of the true section.
static void add_foil_growth(const Grower *grower, const EdgePoint *point, Sample *sample) {
  const Foil *foil = grower->neighbourhood->surroundings.foil;
  const Grid *grid = &grower->boundary->grid;
  double cell = 1 / hypot(point->normal[0] / grid->step[0], point->normal[1] / grid->step[1]);
  double gap = point->gap, blocked = 0;
  for (int k = 0;
       point->gap == WIDE && k < MOST_STEPS && blocked < 1 && gap * cell < foil_reach(foil); k++) {
    double way = WIDE + k + 0.5;
    const double at[2] = {point->at[0] + way * point->normal[0],
                          point->at[1] + way * point->normal[1]};
    blocked = fmax(blocked, cover_at(grid, &grower->boundary->cover, at));
    gap += 1 - blocked;
  }
  for (Field field = ELECTRIC; field < FIELD_COUNT; field++)
    sample->growth[field] += foil_growth(foil, (int)field, gap * cell) / cell;
}

static void note_fineness(Fineness *fineness, const EdgePoint *point, double length) {
  Spot *const spots[] = {&fineness->gap, &fineness->width, &fineness->pitch};
  const double sizes[] = {point->gap, point->width, point->gap + point->width};
  for (int k = 0; k < COUNT_OF(sizes); k++)
    if (sizes[k] < spots[k]->size)
      *spots[k] = (Spot){sizes[k], {point->at[0], point->at[1]}};
  fineness->crowded += point->gap + point->width < LEAST_PITCH ? length : 0;
}

// Growths are averaged over the grounds, and stiffnesses as the admittances that they invert.
static Sample sample_at(Grower *grower, const Segment *from, const double normal[2]) {
  const double *at = from->from;
  EdgePoint point = measure_widths(grower->boundary, from, normal);
  note_fineness(grower->fineness, &point, from->length);
  weigh_grounds(grower, at);
  const int64_t *counts = grower->neighbourhood->facing_count;
  Sample sample = {0};
  int64_t grounds[2];
  for (grounds[0] = 0; grounds[0] <= counts[0]; grounds[0]++)
    for (grounds[1] = 0; grounds[1] <= counts[1]; grounds[1]++) {
      double weight = grower->weights[0][grounds[0]] * grower->weights[1][grounds[1]];
      StraightEdges *edges = weight > LEAST_WEIGHT ? edges_between(grower, grounds) : NULL;
      for (Field field = ELECTRIC; edges && field < FIELD_COUNT; field++) {
        BendEffect bend = bend_effect(field, from->bend, straight_edges_openness(edges));
        sample.growth[field] +=
            weight * (straight_edges_growth(edges, field, &point) + bend.growth);
        for (int axis = 0; axis < 2; axis++)
          sample.stiffness[field][axis] +=
              weight / (bend.stiffness * straight_edges_stiffness(edges, field, axis));
      }
    }
  for (int k = 0; k < 2 * FIELD_COUNT; k++)
    sample.stiffness[k / 2][k % 2] = 1 / sample.stiffness[k / 2][k % 2];
  if (grower->neighbourhood->surroundings.foil)
    add_foil_growth(grower, &point, &sample);
  // The two outlines, weighted, have the drawn width; the inner one stops at a line's middle.
  double inward = fmin(1, point.width / fmax(1e-9, 2 * fabs(sample.growth[MAGNETIC])));
  sample.growth[INWARD] = -inward * sample.growth[MAGNETIC];
  sample.outer_share = inward / (1 + inward);
  return sample;
}

// Moves the vertex between two segments, and gives each of them its half of the samples there.
static void grow_vertex(Grower *grower, Segment *before, Segment *after) {
  Segment *sides[2] = {before, after};
  Sample samples[2] = {0};
  bool straight = before->normal[0] == after->normal[0] && before->normal[1] == after->normal[1];
  for (int side = 0; side < 2; side++) {
    Segment *segment = sides[side];
    if (segment->on_wall)
      continue;
    samples[side] = side && straight && !before->on_wall
                        ? samples[0]
                        : sample_at(grower, after, segment->normal);
    segment->outer_share += samples[side].outer_share / 2;
    for (int k = 0; k < 2 * FIELD_COUNT; k++)
      segment->stiffness[k / 2][k % 2] += samples[side].stiffness[k / 2][k % 2] / 2;
  }
  for (int kind = 0; kind < SHIFT_COUNT; kind++) {
    const double growth[2] = {samples[0].growth[kind], samples[1].growth[kind]};
    double *shift = after->shifts[kind];
    int moving = before->on_wall;
    if (before->on_wall || after->on_wall)
      slide(sides[!moving]->normal, sides[moving]->normal, growth[moving], shift);
    else
      mitre(before->normal, after->normal, growth, shift);
    for (int axis = 0; axis < 2; axis++)
      shift[axis] = clamp(shift[axis], -MOST_GROWTH, MOST_GROWTH);
  }
}

bool grow_boundary(Boundary *boundary, const Neighbourhood *neighbourhood, Fineness *fineness) {
  const int64_t *counts = neighbourhood->facing_count;
  Grower grower = {.boundary = boundary, .neighbourhood = neighbourhood, .fineness = fineness};
  grower.edges = NEW(&grower.pool, StraightEdges *, (counts[0] + 1) * (counts[1] + 1));
  for (int side = 0; side < 2; side++)
    grower.weights[side] = NEW(&grower.pool, double, counts[side] + 1);
  *fineness = (Fineness){.gap.size = WIDE, .width.size = WIDE, .pitch.size = WIDE};
  spread_bends(boundary);
  for (Segment *segment = boundary->segments;
       segment < boundary->segments + boundary->count && !grower.pool.failed; segment++)
    grow_vertex(&grower, segment, &boundary->segments[segment->next]);
  bool ok = !grower.pool.failed;
  pool_free(&grower.pool);
  return ok;
}
