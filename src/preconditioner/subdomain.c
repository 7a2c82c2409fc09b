#include "preconditioner/subdomain.h"

#include <stdlib.h>
#include <string.h>

// In cells. A rank applies the columns of unknowns that reach one cell beyond its region. Their
// eddies reach another, and the elements there depend on the next.
enum { HALO = 4 };

static int64_t distance(const int32_t a[2], const int32_t b[2]) {
  return max64(abs(a[0] - b[0]), abs(a[1] - b[1]));
}

// N joins the taps of neighbouring staves, and the far ones may be named after a third stave.
static int64_t reach_of_staves(const Box *box) {
  int64_t tap = 0, link = 0;
  for (const Plane *plane = box->planes; plane < box->planes + box->plane_count; plane++)
    for (int64_t k = 0; k < plane->stave_count; k++) {
      const Stave *stave = &plane->staves[k];
      link =
          max64(link, distance(stave->at, stave[stave->place > 0 ? -1 : stave->ring_size - 1].at));
      for (int64_t index = 0; index < stave->tap_count; index++)
        tap = max64(tap, distance(stave->at, stave->taps[index].at));
    }
  return 4 * tap + link;
}

static Region with_halo(const Box *box, Region region) {
  int64_t halo = HALO + reach_of_staves(box);
  for (int axis = 0; axis < 2; axis++) {
    region.low[axis] = (int32_t)max64(0, region.low[axis] - halo);
    region.high[axis] = (int32_t)min64(box->cells[axis], region.high[axis] + halo);
  }
  return region;
}

static Portions new_portions(Pool *pool, int ranks) {
  return (Portions){NEW(pool, int, ranks), NEW(pool, int, ranks)};
}

// Lays the portions end to end, and returns their total.
static int64_t accumulate(Portions portions, int ranks) {
  int total = 0;
  for (int rank = 0; rank < ranks; total += portions.counts[rank++])
    portions.offsets[rank] = total;
  return total;
}

// The runs that this rank's part wants, in the scratch pool. Counts them, and their unknowns, by
// the rank that has them.
static UnknownRun *list_imports(Subdomain *domain, Pool *scratch, int *run_counts) {
  const int64_t *first = domain->partition->first;
  const HoleMesh *part = &domain->crop.part;
  UnknownRun *runs = NULL;
  for (int64_t k = 0, count = 0, rank = 0; k < part->mesh.count && !scratch->failed; k++) {
    while (part->origins[k] >= first[rank + 1])
      rank++;
    int32_t row = (int32_t)(part->origins[k] - first[rank]);
    if (domain->imports.counts[rank]++ > 0 && part->origins[k] == part->origins[k - 1] + 1) {
      runs[count - 1].count++;
    } else {
      PUSH(scratch, UnknownRun, runs, count, (UnknownRun){row, 1});
      run_counts[rank]++;
    }
  }
  return runs;
}

static bool plan_exchange(Subdomain *domain, Pool *scratch, Error *error) {
  const Communicator *comm = domain->partition->comm;
  Portions wanted = new_portions(scratch, comm->size), asked = new_portions(scratch, comm->size);
  domain->imports = new_portions(&domain->pool, comm->size);
  domain->exports = new_portions(&domain->pool, comm->size);
  scratch->failed |= domain->pool.failed;
  UnknownRun *runs = list_imports(domain, scratch, wanted.counts);
  if (!comm_all_ok(comm, pool_check(scratch, error), error))
    return false;
  comm_exchange_counts(comm, wanted.counts, asked.counts);
  comm_exchange_counts(comm, domain->imports.counts, domain->exports.counts);
  accumulate(wanted, comm->size);
  accumulate(domain->imports, comm->size);
  domain->run_count = accumulate(asked, comm->size);
  domain->exported = accumulate(domain->exports, comm->size);
  domain->runs = NEW(&domain->pool, UnknownRun, domain->run_count);
  if (!comm_all_ok(comm, pool_check(&domain->pool, error), error))
    return false;
  comm_exchange_items(comm, sizeof *runs, runs, wanted, domain->runs, asked);
  return true;
}

bool subdomain_init(Subdomain *domain, const Partition *partition, Error *error) {
  const Mesh *mesh = partition->mesh;
  *domain = (Subdomain){.partition = partition};
  if (!regions_init(&domain->regions, &domain->pool, partition, error))
    return false;
  Pool scratch = {0};
  bool ok = mesh_crop(mesh, with_halo(&mesh->box, domain->regions.own), &domain->crop, error);
  ok = comm_all_ok(partition->comm, ok, error) && plan_exchange(domain, &scratch, error);
  pool_free(&scratch);
  return ok;
}

void subdomain_fetch(const Subdomain *domain, MultivectorShape shape, double *values,
                     double *work) {
  int64_t size = multivector_size(shape);
  double *next = work;
  for (const UnknownRun *run = domain->runs; run < domain->runs + domain->run_count; run++) {
    memcpy(next, values + run->first * size, (size_t)(run->count * size) * sizeof *next);
    next += run->count * size;
  }
  comm_exchange_items(domain->partition->comm, (int)(size * (int64_t)sizeof *work), work,
                      domain->exports, values, domain->imports);
}

void subdomain_return(const Subdomain *domain, MultivectorShape shape, double *values,
                      double *work) {
  int64_t size = multivector_size(shape);
  comm_exchange_items(domain->partition->comm, (int)(size * (int64_t)sizeof *work), values,
                      domain->imports, work, domain->exports);
  memset(values, 0, (size_t)(domain->partition->count * size) * sizeof *values);
  for (const UnknownRun *run = domain->runs; run < domain->runs + domain->run_count; run++) {
    double *sum = values + run->first * size;
    for (int64_t k = 0; k < run->count * size; k++)
      sum[k] += work[k];
    work += run->count * size;
  }
}

void subdomain_free(Subdomain *domain) {
  mesh_free(&domain->crop.part.mesh);
  pool_free(&domain->pool);
}
