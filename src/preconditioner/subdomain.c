#include "preconditioner/subdomain.h"

#include "distribution/mail.h"
#include "mesh/staves.h"

// In cells. A rank applies the columns of unknowns that reach one cell beyond its region. Their
// eddies reach another, and the elements there depend on the next.
enum { HALO = 4 };

static bool share_features(Subdomain *domain, Error *error) {
  const Belt *belt = domain->partition->belt;
  Delivery all;
  int64_t count;
  Feature *own = cavity_features(&domain->pool, &belt->part.mesh, belt->low, belt->high, &count);
  if (!mail_to_all(belt->comm, sizeof *own, own, count, &domain->pool, &all, error))
    return false;
  pool_release(&domain->pool, own);
  domain->excerpt.features = all.items;
  domain->excerpt.feature_count = all.count;
  return true;
}

bool subdomain_init(Subdomain *domain, const Partition *partition, Error *error) {
  const Belt *belt = partition->belt;
  const Box *box = &partition->mesh->box;
  *domain = (Subdomain){
      .partition = partition, .mesh = &belt->part.mesh, .excerpt.region = box_region(box)};
  if (box->hole_metals && !share_features(domain, error))
    return false;
  if (belt->comm->size == 1)
    return true;
  // N joins the taps of neighbouring staves, and the far ones may be named after a third stave.
  StaveReach staves = staves_reach(box);
  Crop *crop = &domain->crop;
  if (!regions_init(&domain->regions, &domain->pool, belt, error) ||
      !crop_gather(crop, belt, &domain->regions, HALO + 4 * staves.tap + staves.link, error))
    return false;
  domain->mesh = &crop->part.mesh;
  domain->excerpt.region = crop->region;
  return imports_init(&domain->imports, &domain->pool, partition, crop->part.origins,
                      crop->part.mesh.count, error);
}

void subdomain_free(Subdomain *domain) {
  mesh_free(&domain->crop.part.mesh);
  pool_free(&domain->pool);
}
