// Divides the lines among the ranks, and takes each rank's over from the belts.
#include "distribution/mail.h"
#include "distribution/partition.h"
#include "mesh/staves.h"

#include <stdlib.h>

// In a Krylov step an unknown costs as much as this many cells of a line's transform.
static const double UNKNOWN_COST = 3;
// The exchange pads all slabs to the thickest, so none is much thicker than this times the mean.
static const double THICKEST_SLAB = 1.15;

static double line_cost(const Mesh *mesh, int64_t line, double least) {
  int64_t end = mesh_line_end(mesh, &mesh->lines[line]);
  return fmax(least, (double)mesh->box.cells[0] +
                         UNKNOWN_COST * (double)(end - mesh->lines[line].first[0]));
}

// Divides one plane's lines low..high - 1. `loads` has the work of all ranks before each, and of
// all, so that one plane makes up for the rounding of another.
static void divide_plane(const Mesh *mesh, int64_t low, int64_t high, int ranks, double *loads,
                         Slab *slabs) {
  double total = 0, least = 0, before = 0;
  for (int round = 0; round < 8; round++) {
    least = total / (double)max64(1, high - low) / THICKEST_SLAB;
    total = 0;
    for (int64_t line = low; line < high; line++)
      total += line_cost(mesh, line, least);
  }
  loads[ranks] += total;
  for (int64_t rank = 0, line = low; rank < ranks; rank++) {
    double wanted = loads[ranks] * (double)rank / ranks - loads[rank];
    while (line < high && before + line_cost(mesh, line, least) / 2 < wanted)
      before += line_cost(mesh, line++, least);
    slabs[rank].first_line = line;
    loads[rank] += before;
  }
}

static void divide_lines(Partition *partition, double *loads) {
  const Mesh *mesh = partition->mesh;
  const int ranks = partition->comm->size;
  Slab *slabs = partition->slabs;
  for (int64_t plane = 0, low = 0, high = 0; plane < mesh->box.plane_count; plane++, low = high) {
    while (high < mesh->line_count && mesh->lines[high].plane == plane)
      high++;
    divide_plane(mesh, low, high, ranks, loads, slabs + plane * ranks);
  }
  slabs[partition->slab_count].first_line = mesh->line_count;
  // Nodes of different kinds could round a close choice differently.
  comm_broadcast(partition->comm, 0, slabs, partition->slab_count * (int64_t)sizeof *slabs);
  for (Slab *slab = slabs; slab <= slabs + partition->slab_count; slab++)
    slab->first =
        slab->first_line < mesh->line_count ? mesh->lines[slab->first_line].first[0] : mesh->count;
  for (const Slab *slab = slabs; slab + ranks < slabs + partition->slab_count; slab++) {
    slabs[slab - slabs + ranks].place = slab->place + slab_size(slab);
    slabs[slab - slabs + ranks].line_place =
        slab->line_place + slab[1].first_line - slab->first_line;
  }
}

static void list_own_lines(Partition *partition, Pool *pool) {
  for (int64_t plane = 0; plane < partition->mesh->box.plane_count; plane++) {
    const Slab *slab = partition_own_slab(partition, plane);
    for (int64_t k = slab->first_line; k < slab[1].first_line; k++) {
      Line line = partition->mesh->lines[k];
      for (int component = 0; component <= 2; component++)
        line.first[component] += slab->place - slab->first;
      PUSH(pool, Line, partition->lines, partition->line_count, line);
    }
    partition->count += slab_size(slab);
  }
  partition->length = partition->count * partition->mesh->scalar_width;
}

typedef struct {
  int32_t place, position;
} Placed;

static void post_positions(const void *context, Mail *mail) {
  const Partition *partition = context;
  const Belt *belt = partition->belt;
  const Slab *slab = partition->slabs;
  for (int64_t k = 0, rank = 0; k < belt->part.mesh.count; k++) {
    if (!belt_owns(belt, k))
      continue;
    while (belt->numbers[k] >= slab[1].first)
      rank = slab_owner(partition, ++slab);
    POST(mail, rank, Placed,
         (Placed){slab_place(slab, belt->numbers[k]), belt->part.mesh.unknowns[k].at[0]});
  }
}

// A via's two unknowns are in one line.
static void post_taps(const void *context, Mail *mail) {
  const Partition *partition = context;
  const Belt *belt = partition->belt;
  for (int64_t k = 0; k < belt->part.mesh.tap_count; k++) {
    Tap tap = belt->part.mesh.taps[k];
    if (!belt_owns(belt, tap.unknown[PULSE]))
      continue;
    const Slab *slab = partition_slab(partition, belt->numbers[tap.unknown[PULSE]]);
    for (int component = 0; component < 2; component++)
      tap.unknown[component] = slab_place(slab, belt->numbers[tap.unknown[component]]);
    POST(mail, slab_owner(partition, slab), Tap, tap);
  }
}

static bool take_over_lines(Partition *partition, Pool *pool, Error *error) {
  const Communicator *comm = partition->comm;
  Delivery placed, taps;
  list_own_lines(partition, pool);
  partition->positions = NEW(pool, int32_t, partition->count);
  if (!mail_deliver(comm, sizeof(Placed), post_positions, partition, pool, &placed, error) ||
      !mail_deliver(comm, sizeof(Tap), post_taps, partition, pool, &taps, error))
    return false;
  for (const Placed *one = placed.items; placed.count > 0; placed.count--, one++)
    partition->positions[one->place] = one->position;
  pool_release(pool, placed.items);
  partition->taps = taps.items;
  partition->tap_count = taps.count;
  qsort(partition->taps, (size_t)taps.count, sizeof(Tap), compare_taps);
  return true;
}

bool partition_init(Partition *partition, Pool *pool, const Belt *belt, Error *error) {
  const Communicator *comm = belt->comm;
  int64_t slabs = belt->outline.box.plane_count * comm->size;
  *partition = (Partition){.comm = comm,
                           .belt = belt,
                           .mesh = &belt->outline,
                           .slabs = NEW(pool, Slab, slabs + 1),
                           .slab_count = slabs};
  double *loads = NEW(pool, double, comm->size + 1);
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  divide_lines(partition, loads);
  return take_over_lines(partition, pool, error);
}
