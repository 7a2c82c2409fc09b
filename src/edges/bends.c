// Charge crowds into an outer corner, and current round an inner one, more than cells can show. The
// constants are a least-squares fit to the capacitance of patches and the inductance of rings:
// tests/bench/corners.py prints what is left.
#include "edges/bends.h"

#include "edges/plane_geometry.h"
#include "edges/widths.h"

// How far a turn is felt along an edge, in cells across it.
static const double RANGE = 1.65;
// In cells. The terms of a narrower line stand for its own field, which a corner hardly
// changes; so its turns count for less.
static const double FULL_WIDTH = 1.25;
// In right angles.
static const double MOST_BEND = 2;
enum { MOST_STEPS = 256 };

// With b for the bend and c for its size where the field crowds: the growth is linear b +
// quadratic c^2, and the stiffness is multiplied by exp(stiffness c).
typedef struct {
  double linear, quadratic, stiffness;
} BendFit;

// By field; at the openness 0 and 1.
static const BendFit FITS[FIELD_COUNT][2] = {{{-0.021, 0.0265, 0.1}, {-0.075, 0.069, 0.495}},
                                             {{-0.25, -0.135, -1.3}, {-0.14, -0.055, -1.1}}};

BendEffect bend_effect(Field field, double bend, double openness) {
  double crowding = fmax(0, field == ELECTRIC ? bend : -bend);
  double growth = 0, exponent = 0;
  for (int k = 0; k < 2; k++) {
    const BendFit *fit = &FITS[field][k];
    double weight = k ? openness : 1 - openness;
    growth += weight * (fit->linear * bend + fit->quadratic * square(crowding));
    exponent += weight * fit->stiffness * crowding;
  }
  return (BendEffect){growth, exp(-exponent)};
}

// In right angles, and as drawn rather than in cells.
static double turn_between(const double step[2], const Segment *before, const Segment *after) {
  const double a[2] = {before->normal[0] * step[1], before->normal[1] * step[0]};
  const double b[2] = {after->normal[0] * step[1], after->normal[1] * step[0]};
  return atan2(cross(a, b), dot(a, b)) / (PI / 2);
}

// Among long cells, an edge with the long side across it feels a corner from farther away.
static double felt_length(const double step[2], const Segment *segment) {
  double along = square(segment->normal[1] * step[0]) + square(segment->normal[0] * step[1]);
  return segment->length * along / (step[0] * step[1]);
}

static double width_share(const Boundary *boundary, const Segment *before, const Segment *after) {
  double least = FULL_WIDTH;
  for (int side = 0; side < 2; side++) {
    EdgePoint point = measure_widths(boundary, after, (side ? after : before)->normal);
    least = fmin(least, point.width);
  }
  return least / FULL_WIDTH;
}

// Spreads each turn both ways along the ring. A wall is a mirror, and no turn counts there.
static void spread_turns(const Boundary *boundary, Segment *ring, int64_t count) {
  const double *step = boundary->grid.step;
  for (int64_t k = 0; k < count; k++) {
    const Segment *before = &ring[(k + count - 1) % count];
    double turn = turn_between(step, before, &ring[k]);
    if (before->on_wall || ring[k].on_wall || fabs(turn) < 1e-12)
      continue;
    turn *= width_share(boundary, before, &ring[k]);
    ring[k].bend += turn;
    for (int way = -1; way <= 1; way += 2) {
      double distance = 0;
      for (int64_t steps = 1; steps < min64(count, MOST_STEPS); steps++) {
        Segment *next = &ring[(k + count + way * steps) % count];
        const Segment *passed = way < 0 ? next : &ring[(k + steps - 1) % count];
        distance += felt_length(step, passed);
        if (passed->on_wall || distance >= RANGE)
          break;
        next->bend += turn * pow(1 - distance / RANGE, 3);
      }
    }
  }
  for (int64_t k = 0; k < count; k++)
    ring[k].bend = clamp(ring[k].bend, -MOST_BEND, MOST_BEND);
}

void spread_bends(Boundary *boundary) {
  for (int64_t first = 0, k = 0; k < boundary->count; k++)
    if (boundary->segments[k].next == first) {
      spread_turns(boundary, boundary->segments + first, k + 1 - first);
      first = k + 1;
    }
}
