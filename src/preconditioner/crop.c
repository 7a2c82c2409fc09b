// Items travel with the whole mesh's numbers. They arrive by belt, which is by row, so putting
// their planes in order restores the whole mesh's.
#include "preconditioner/crop.h"

#include "distribution/mail.h"

#include <string.h>

typedef struct {
  Unknown unknown;
  int32_t number;
  double inductance;
  bool in_line; // and not a current that follows a line of voltages
} SentUnknown;

typedef struct {
  Cell cell;
  double elastance;
} SentCell;

typedef struct {
  Cell cell;
  Fork fork;
} SentFork;

typedef struct {
  const Belt *belt;
  const Regions *regions;
  int64_t halo;
  int *ranks; // scratch
  Crop *crop;
} Cropper;

// A rooftop at the far wall lies one beyond the last cell.
static int ranks_near(const Cropper *cropper, const int32_t at[2]) {
  return belt_owns_row(cropper->belt, at[1])
             ? regions_near(cropper->regions, at, cropper->halo + 1, cropper->ranks)
             : 0;
}

static void post_unknowns(const void *context, Mail *mail) {
  const Cropper *cropper = context;
  const HoleMesh *part = &cropper->belt->part;
  const Mesh *mesh = &part->mesh;
  for (int64_t k = 0; k < mesh->count; k++) {
    SentUnknown sent = {mesh->unknowns[k], cropper->belt->numbers[k],
                        mesh->inductances ? mesh->inductances[k] : 0,
                        !box_by_holes(&mesh->box, mesh->unknowns[k].plane) || part->origins[k] < 0};
    for (int index = ranks_near(cropper, sent.unknown.at) - 1; index >= 0; index--)
      POST(mail, cropper->ranks[index], SentUnknown, sent);
  }
}

static void post_cells(const void *context, Mail *mail) {
  const Cropper *cropper = context;
  const Mesh *mesh = &cropper->belt->part.mesh;
  for (int64_t k = 0; k < mesh->cell_count; k++) {
    SentCell sent = {mesh->cells[k], mesh->elastances ? mesh->elastances[k] : 0};
    for (int side = 0; side < 4; side++) {
      int32_t *unknown = &sent.cell.unknown[side / 2][side % 2];
      *unknown = *unknown < 0 ? -1 : cropper->belt->numbers[*unknown];
    }
    for (int index = ranks_near(cropper, sent.cell.at) - 1; index >= 0; index--)
      POST(mail, cropper->ranks[index], SentCell, sent);
  }
}

static void post_forks(const void *context, Mail *mail) {
  const Cropper *cropper = context;
  const Mesh *mesh = &cropper->belt->part.mesh;
  for (int64_t k = 0; k < mesh->fork_count; k++) {
    SentFork sent = {mesh->cells[mesh->forks[k].cell], mesh->forks[k]};
    sent.fork.unknown = cropper->belt->numbers[sent.fork.unknown];
    for (int index = ranks_near(cropper, sent.cell.at) - 1; index >= 0; index--)
      POST(mail, cropper->ranks[index], SentFork, sent);
  }
}

static void post_corrections(const void *context, Mail *mail) {
  const Cropper *cropper = context;
  const Mesh *mesh = &cropper->belt->part.mesh;
  const int32_t *numbers = cropper->belt->numbers;
  for (int64_t k = 0; k < mesh->correction_count; k++) {
    Correction entry = mesh->corrections[k];
    for (int index = ranks_near(cropper, mesh->unknowns[entry.row].at) - 1; index >= 0; index--)
      POST(mail, cropper->ranks[index], Correction,
           (Correction){numbers[entry.row], numbers[entry.column], entry.term, entry.value});
  }
}

// A rooftop needs both its cells, or one and a wall.
static bool lies_within(const Box *box, const Region *region, Unknown unknown) {
  for (int axis = 0; axis < 2; axis++) {
    int32_t last = unknown.at[axis];
    int32_t first = last - box_on_nodes(box, unknown.plane, unknown.component, axis);
    if (max64(first, 0) < region->low[axis] ||
        min64(last, box->cells[axis] - 1) >= region->high[axis])
      return false;
  }
  return true;
}

static void take_unknown(Crop *crop, const void *item) {
  const SentUnknown *sent = item;
  Mesh *mesh = &crop->part.mesh;
  if (!lies_within(&mesh->box, &crop->region, sent->unknown))
    return;
  Line *line = mesh->lines + mesh->line_count;
  if (mesh->line_count > 0 && line[-1].plane == sent->unknown.plane &&
      line[-1].row == sent->unknown.at[1])
    line--;
  else
    mesh->lines[mesh->line_count++] =
        (Line){sent->unknown.plane, sent->unknown.at[1], {mesh->count, mesh->count, mesh->count}};
  for (int later = sent->unknown.component + 1; sent->in_line && later <= 2; later++)
    line->first[later]++;
  if (mesh->inductances)
    mesh->inductances[mesh->count] = sent->inductance;
  crop->part.origins[mesh->count] = sent->number;
  mesh->unknowns[mesh->count++] = sent->unknown;
}

// The crop's unknown with a number, or -1. Looks beside the unknown `near` first.
static int32_t place_of(const Crop *crop, int32_t number, int64_t near) {
  const int32_t *origins = crop->part.origins;
  int64_t count = crop->part.mesh.count, guess = near < 0 ? -1 : near + number - origins[near];
  if (number < 0)
    return -1;
  return (int32_t)(guess >= 0 && guess < count && origins[guess] == number
                       ? guess
                       : index_find(origins, count, number));
}

static void take_cell(Crop *crop, const void *item) {
  const SentCell *sent = item;
  Mesh *mesh = &crop->part.mesh;
  if (!region_holds(&crop->region, sent->cell.at))
    return;
  Cell *cell = memcpy(mesh->cells + mesh->cell_count, &sent->cell, sizeof *cell);
  for (int side = 0; side < 4; side++) {
    int32_t *unknown = &cell->unknown[side / 2][side % 2];
    *unknown =
        place_of(crop, *unknown, cell > mesh->cells ? cell[-1].unknown[side / 2][side % 2] : -1);
  }
  if (mesh->elastances)
    mesh->elastances[mesh->cell_count] = sent->elastance;
  mesh->cell_count++;
}

static void take_fork(Crop *crop, const void *item) {
  const SentFork *sent = item;
  Mesh *mesh = &crop->part.mesh;
  Fork fork = sent->fork;
  fork.cell = (int32_t)mesh_find_cell(mesh, sent->cell.plane, sent->cell.at);
  fork.unknown = place_of(crop, fork.unknown, -1);
  if (fork.cell < 0 || fork.unknown < 0)
    return;
  while (mesh->cells[fork.cell].cut != sent->cell.cut)
    fork.cell++;
  mesh->forks[mesh->fork_count++] = fork;
}

// Each sender's items are in order already, and have their plane as 16 bits at an offset.
static bool take_by_plane(const Cropper *cropper, Delivery delivery, size_t size, size_t offset,
                          void (*take)(Crop *, const void *), Pool *scratch, Error *error) {
  const Communicator *comm = cropper->belt->comm;
  const Mesh *mesh = &cropper->crop->part.mesh;
  int *left = delivery.received.counts, *next = delivery.received.offsets;
  for (int64_t plane = 0; plane < mesh->box.plane_count && !mesh->pool.failed; plane++)
    for (int rank = 0; rank < comm->size; rank++)
      for (; left[rank] > 0; left[rank]--, next[rank]++) {
        const char *item = (const char *)delivery.items + (size_t)next[rank] * size;
        int16_t own;
        memcpy(&own, item + offset, sizeof own);
        if (own != plane)
          break;
        take(cropper->crop, item);
      }
  pool_release(scratch, delivery.items);
  return comm_all_ok(comm, pool_check(&mesh->pool, error), error);
}

static bool gather_unknowns(const Cropper *cropper, Pool *scratch, Error *error) {
  Crop *crop = cropper->crop;
  Mesh *mesh = &crop->part.mesh;
  Delivery in;
  if (!mail_deliver(cropper->belt->comm, sizeof(SentUnknown), post_unknowns, cropper, scratch, &in,
                    error))
    return false;
  mesh->lines = NEW(&mesh->pool, Line, mesh->box.plane_count * (mesh->rows[1] - mesh->rows[0] + 1));
  mesh->unknowns = NEW(&mesh->pool, Unknown, in.count);
  mesh->inductances = mesh->layout->exact ? NEW(&mesh->pool, double, in.count) : NULL;
  crop->part.origins = NEW(&mesh->pool, int32_t, in.count);
  return take_by_plane(cropper, in, sizeof(SentUnknown), offsetof(SentUnknown, unknown.plane),
                       take_unknown, scratch, error);
}

static bool gather_cells(const Cropper *cropper, Pool *scratch, Error *error) {
  const Communicator *comm = cropper->belt->comm;
  Mesh *mesh = &cropper->crop->part.mesh;
  Delivery cells, forks;
  if (!mail_deliver(comm, sizeof(SentCell), post_cells, cropper, scratch, &cells, error) ||
      !mail_deliver(comm, sizeof(SentFork), post_forks, cropper, scratch, &forks, error))
    return false;
  mesh->cells = NEW(&mesh->pool, Cell, cells.count);
  mesh->elastances = mesh->layout->exact ? NEW(&mesh->pool, double, cells.count) : NULL;
  mesh->forks = NEW(&mesh->pool, Fork, forks.count);
  return take_by_plane(cropper, cells, sizeof(SentCell), offsetof(SentCell, cell.plane), take_cell,
                       scratch, error) &&
         take_by_plane(cropper, forks, sizeof(SentFork), offsetof(SentFork, cell.plane), take_fork,
                       scratch, error);
}

static bool gather_corrections(const Cropper *cropper, Error *error) {
  Mesh *mesh = &cropper->crop->part.mesh;
  Delivery in;
  if (!mail_deliver(cropper->belt->comm, sizeof(Correction), post_corrections, cropper, &mesh->pool,
                    &in, error))
    return false;
  mesh->corrections = in.items;
  for (int64_t k = 0, near = -1; k < in.count; k++) {
    Correction entry = mesh->corrections[k];
    near = entry.row = place_of(cropper->crop, entry.row, near);
    entry.column = place_of(cropper->crop, entry.column, near);
    if (entry.row >= 0 && entry.column >= 0)
      mesh->corrections[mesh->correction_count++] = entry;
  }
  return true;
}

bool crop_gather(Crop *crop, const Belt *belt, const Regions *regions, int64_t halo, Error *error) {
  const Mesh *whole = &belt->outline;
  Region region = regions->own;
  for (int axis = 0; axis < 2; axis++) {
    region.low[axis] = (int32_t)max64(0, region.low[axis] - halo);
    region.high[axis] = (int32_t)min64(whole->box.cells[axis], region.high[axis] + halo);
  }
  *crop =
      (Crop){.region = region, .part.mesh = mesh_empty_like(whole, region.low[1], region.high[1])};
  Pool scratch = {0};
  Cropper cropper = {belt, regions, halo, NEW(&scratch, int, regions->ranks), crop};
  bool ok = gather_unknowns(&cropper, &scratch, error) && gather_cells(&cropper, &scratch, error) &&
            gather_corrections(&cropper, error);
  pool_free(&scratch);
  return ok;
}
