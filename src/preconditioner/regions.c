#include "preconditioner/regions.h"

#include "factors/factors.h"

// An unknown on a cut costs as much as this many on the wrong side of it, and twice that once there
// are LARGE_SEPARATOR of them, since their matrix is dense.
static const double SEVERED_COST = 4, LARGE_SEPARATOR = 200;
// In cells: how far from a hole the cavities' leaves are small enough to matter.
enum { LEAF_REACH = 32 };

// The ranks from its index to `end`, and their share of the grid.
typedef struct {
  Region region;
  int end;
  int64_t tallies[2]; // per axis: where the counts of its unknowns by position start
} Group;

static int64_t extent(const Group *group, int axis) {
  return group->region.high[axis] - group->region.low[axis];
}

// Beside a hole a cut severs leaves, which grow with their distance from it.
static double severed_at(const double *counts, int64_t extent, int64_t at, int64_t reach) {
  double most = 0;
  for (int64_t k = max64(0, at - reach); k < min64(extent, at + reach + 1); k++)
    most = fmax(most, counts[k] / (1 + fabs((double)(k - at))));
  return most;
}

static RegionCut find_cut(const Group *group, const double *tallies, double share, int64_t reach) {
  RegionCut best = {0, group->region.low[0]};
  double least = INFINITY, total = 0;
  for (int64_t k = 0; k < extent(group, 0); k++)
    total += tallies[group->tallies[0] + k];
  for (int axis = 0; axis < 2; axis++) {
    const double *counts = tallies + group->tallies[axis];
    double before = 0;
    for (int32_t k = 0; k < extent(group, axis); k++) {
      double severed = severed_at(counts, extent(group, axis), k, reach);
      double cost =
          fabs(before - share * total) + SEVERED_COST * severed * (1 + severed / LARGE_SEPARATOR);
      if (cost < least) {
        least = cost;
        best = (RegionCut){axis, group->region.low[axis] + k};
      }
      before += counts[k];
    }
  }
  return best;
}

// Returns the number of all counts, which is 0 once each rank is a group.
static int64_t place_tallies(Group *groups, int ranks) {
  int64_t count = 0;
  bool divisible = false;
  for (int rank = 0; rank < ranks; rank = groups[rank].end)
    for (int axis = 0; axis < 2; axis++) {
      groups[rank].tallies[axis] = count;
      count += extent(&groups[rank], axis) + 1;
      divisible |= groups[rank].end > rank + 1;
    }
  return divisible ? count : 0;
}

static void halve_groups(Regions *regions, Group *groups, const double *tallies, int64_t reach) {
  for (int low = 0, high; low < regions->ranks; low = high) {
    high = groups[low].end;
    if (high == low + 1)
      continue;
    int middle = middle_rank(low, high);
    RegionCut cut = regions->cuts[middle] =
        find_cut(&groups[low], tallies, (double)(middle - low) / (high - low), reach);
    groups[middle] = groups[low];
    groups[low].end = middle;
    groups[low].region.high[cut.axis] = groups[middle].region.low[cut.axis] = cut.at;
  }
}

// Follows the cuts down to a group, or with NULL to a rank.
static int descend(const Regions *regions, const Group *groups, const int32_t at[2]) {
  int low = 0, high = regions->ranks;
  while (high > (groups ? groups[low].end : low + 1)) {
    int middle = middle_rank(low, high);
    if (at[regions->cuts[middle].axis] < regions->cuts[middle].at)
      high = middle;
    else
      low = middle;
  }
  return low;
}

// Each rank counts its own unknowns.
static void tally(const Regions *regions, const Belt *belt, const Group *groups, double *tallies) {
  const Unknown *unknowns = belt->part.mesh.unknowns;
  for (int64_t k = 0; k < belt->part.mesh.count; k++) {
    if (!belt_owns(belt, k))
      continue;
    const Group *group = &groups[descend(regions, groups, unknowns[k].at)];
    for (int axis = 0; axis < 2; axis++)
      tallies[group->tallies[axis] + unknowns[k].at[axis] - group->region.low[axis]]++;
  }
}

bool regions_init(Regions *regions, Pool *pool, const Belt *belt, Error *error) {
  const Communicator *comm = belt->comm;
  *regions = (Regions){.ranks = comm->size, .cuts = NEW(pool, RegionCut, comm->size)};
  Group *groups = NEW(pool, Group, comm->size);
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  groups[0] = (Group){.region = box_region(&belt->outline.box), .end = comm->size};
  for (int64_t count; (count = place_tallies(groups, comm->size)) > 0;) {
    double *tallies = NEW(pool, double, count);
    if (!comm_all_ok(comm, pool_check(pool, error), error))
      return false;
    tally(regions, belt, groups, tallies);
    comm_sum(comm, tallies, count);
    halve_groups(regions, groups, tallies, belt->outline.box.hole_metals ? LEAF_REACH : 0);
    pool_release(pool, tallies);
  }
  regions->own = groups[comm->rank].region;
  pool_release(pool, groups);
  return true;
}

int regions_owner(const Regions *regions, const int32_t at[2]) {
  return descend(regions, NULL, at);
}

static int list_near(const Regions *regions, int low, int high, const int32_t at[2],
                     int64_t distance, int *ranks) {
  int count = 0;
  while (high - low > 1) {
    int middle = middle_rank(low, high);
    int64_t beyond = at[regions->cuts[middle].axis] - regions->cuts[middle].at;
    if (beyond >= -distance && beyond < distance)
      count += list_near(regions, low, middle, at, distance, ranks + count);
    *(beyond < -distance ? &high : &low) = middle;
  }
  ranks[count] = low;
  return count + 1;
}

int regions_near(const Regions *regions, const int32_t at[2], int64_t distance, int *ranks) {
  return list_near(regions, 0, regions->ranks, at, distance, ranks);
}
