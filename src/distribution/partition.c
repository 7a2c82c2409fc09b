#include "distribution/partition.h"

#include "distribution/mail.h"
#include "external/linalg.h"
#include "mesh/staves.h"

#include <stdlib.h>
#include <string.h>

// In a Krylov step an unknown costs as much as this many cells of a line's transform.
static const double UNKNOWN_COST = 3;
// The exchange pads all slabs to the thickest, so none is much thicker than this times the mean.
static const double THICKEST_SLAB = 1.15;

static double line_cost(const Mesh *mesh, int64_t line, double least) {
  int64_t end = line + 1 < mesh->line_count ? mesh->lines[line + 1].first[0] : mesh->count;
  return fmax(least, (double)mesh->box.cells[0] +
                         UNKNOWN_COST * (double)(end - mesh->lines[line].first[0]));
}

static void divide_lines(const Mesh *mesh, int ranks, int64_t *first_lines) {
  double total = 0, least = 0;
  for (int round = 0; round < 8; round++) {
    least = total / (double)max64(1, mesh->line_count) / THICKEST_SLAB;
    total = 0;
    for (int64_t line = 0; line < mesh->line_count; line++)
      total += line_cost(mesh, line, least);
  }
  double before = 0;
  for (int64_t rank = 1, line = 0; rank < ranks; first_lines[rank++] = line)
    while (line < mesh->line_count &&
           before + line_cost(mesh, line, least) / 2 < total * (double)rank / ranks)
      before += line_cost(mesh, line++, least);
  first_lines[ranks] = mesh->line_count;
}

typedef struct {
  int32_t number, position;
} Placed;

static void post_positions(const void *context, Mail *mail) {
  const Partition *partition = context;
  const Belt *belt = partition->belt;
  for (int64_t k = 0, rank = 0; k < belt->part.mesh.count; k++) {
    if (!belt_owns(belt, k))
      continue;
    while (belt->numbers[k] >= partition->first[rank + 1])
      rank++;
    POST(mail, rank, Placed, (Placed){belt->numbers[k], belt->part.mesh.unknowns[k].at[0]});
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
    for (int component = 0; component < 2; component++)
      tap.unknown[component] = belt->numbers[tap.unknown[component]];
    POST(mail, partition_owner(partition, tap.unknown[PULSE]), Tap, tap);
  }
}

static bool take_over_lines(Partition *partition, Pool *pool, Error *error) {
  const Communicator *comm = partition->comm;
  Delivery placed, taps;
  partition->positions = NEW(pool, int32_t, partition->count);
  if (!mail_deliver(comm, sizeof(Placed), post_positions, partition, pool, &placed, error) ||
      !mail_deliver(comm, sizeof(Tap), post_taps, partition, pool, &taps, error))
    return false;
  for (const Placed *one = placed.items; placed.count > 0; placed.count--, one++)
    partition->positions[one->number - partition->begin] = one->position;
  pool_release(pool, placed.items);
  partition->taps = taps.items;
  partition->tap_count = taps.count;
  qsort(partition->taps, (size_t)taps.count, sizeof(Tap), compare_taps);
  return true;
}

bool partition_init(Partition *partition, Pool *pool, const Belt *belt, Error *error) {
  const Communicator *comm = belt->comm;
  const Mesh *mesh = &belt->outline;
  int64_t *first = NEW(pool, int64_t, comm->size + 1), *lines = NEW(pool, int64_t, comm->size + 1);
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  divide_lines(mesh, comm->size, lines);
  // Nodes of different kinds could round a close choice differently.
  comm_broadcast(comm, 0, lines, (comm->size + 1) * (int64_t)sizeof *lines);
  for (int rank = 0; rank <= comm->size; rank++)
    first[rank] = lines[rank] < mesh->line_count ? mesh->lines[lines[rank]].first[0] : mesh->count;
  *partition = (Partition){.comm = comm,
                           .belt = belt,
                           .mesh = mesh,
                           .first = first,
                           .first_lines = lines,
                           .begin = first[comm->rank],
                           .count = first[comm->rank + 1] - first[comm->rank],
                           .line_begin = lines[comm->rank],
                           .line_count = lines[comm->rank + 1] - lines[comm->rank]};
  partition->length = partition->count * mesh->scalar_width;
  return take_over_lines(partition, pool, error);
}

int partition_owner(const Partition *partition, int64_t unknown) {
  int low = 0, high = partition->comm->size;
  while (high - low > 1)
    *(partition->first[(low + high) / 2] <= unknown ? &low : &high) = (low + high) / 2;
  return low;
}

void partition_drives(const Partition *partition, int64_t first, int64_t count, double *block) {
  const Mesh *mesh = partition->mesh;
  memset(block, 0, (size_t)(partition->length * count) * sizeof *block);
  for (const Drive *drive = mesh->drives; drive < mesh->drives + mesh->drive_count; drive++) {
    int64_t row = drive->unknown - partition->begin, column = drive->gap - first;
    if (row >= 0 && row < partition->count && column >= 0 && column < count)
      block[column * partition->length + row * mesh->scalar_width] = drive->sign;
  }
}

void partition_products(const Partition *partition, char op, const double *a, int64_t a_count,
                        const double *b, int64_t b_count, double *products) {
  int scalar_width = partition->mesh->scalar_width;
  linalg_multiply(scalar_width, (char[]){op, 'N'}, a_count, b_count, partition->count, 1, a,
                  partition->count, b, partition->count, 0, products, a_count);
  comm_sum(partition->comm, products, scalar_width * a_count * b_count);
}

void partition_combine(const Partition *partition, double sign, const double *block, int64_t count,
                       const double *factors, int64_t out_count, double keep, double *out) {
  linalg_multiply(partition->mesh->scalar_width, "NN", partition->count, out_count, count, sign,
                  block, partition->count, factors, count, keep, out, partition->count);
}

// The unknowns that a rank gives, and those that it takes: low..high - 1 of each.
typedef struct {
  int64_t ranges[2][2];
} Shares;

static void overlap(const int64_t own[2], const int64_t other[2], Portions portions, int rank) {
  int64_t low = max64(own[0], other[0]), high = min64(own[1], other[1]);
  portions.counts[rank] = (int)max64(0, high - low);
  portions.offsets[rank] = high > low ? (int)(low - own[0]) : 0;
}

bool partition_move(const Communicator *comm, const Partition *from, const Partition *to, int width,
                    int64_t count, const double *in, double *out, Error *error) {
  int64_t given = from ? from->count : 0, taken = to ? to->count : 0;
  int64_t starts[2] = {from ? from->begin : 0, to ? to->begin : 0};
  Shares own = {{{starts[0], starts[0] + given}, {starts[1], starts[1] + taken}}};
  Pool pool = {0};
  Portions sent = portions_new(&pool, comm->size), received = portions_new(&pool, comm->size);
  Delivery all;
  bool ok = mail_to_all(comm, sizeof own, &own, 1, &pool, &all, error);
  for (int rank = 0; ok && rank < comm->size; rank++) {
    const Shares *other = (const Shares *)all.items + rank;
    overlap(own.ranges[0], other->ranges[1], sent, rank);
    overlap(own.ranges[1], other->ranges[0], received, rank);
  }
  for (int64_t k = 0; ok && k < count; k++)
    comm_exchange_items(comm, width * (int)sizeof *in, from ? in + k * given * width : all.items,
                        sent, to ? out + k * taken * width : all.items, received);
  pool_free(&pool);
  return ok;
}

void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole) {
  int scalar_width = partition->mesh->scalar_width;
  int64_t length = partition->mesh->count * scalar_width;
  for (int64_t k = 0; k < count; k++)
    comm_gather(partition->comm, 0, partition->first, scalar_width, block + k * partition->length,
                whole + k * length);
  comm_broadcast(partition->comm, 0, whole, count * length * (int64_t)sizeof *whole);
}

void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block) {
  for (int64_t k = 0; k < count; k++)
    memcpy(block + k * partition->length,
           whole + (k * partition->mesh->count + partition->begin) * partition->mesh->scalar_width,
           (size_t)partition->length * sizeof *block);
}
