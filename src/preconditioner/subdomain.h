// A rank's part of the mesh: its region, and a halo that makes the region's elements exactly those
// of the whole mesh. Also moves multivectors between the partition's lines and that part.
#pragma once

#include "mesh/crop.h"
#include "preconditioner/regions.h"
#include "support/multivector.h"

// Unknowns that follow each other, in the share of the rank that has their lines.
typedef struct {
  int32_t first, count;
} UnknownRun;

typedef struct {
  Pool pool;
  const Partition *partition;
  Regions regions;
  Crop crop;
  UnknownRun *runs; // of this rank's share, by the rank whose part has them
  int64_t run_count, exported;
  Portions exports, imports; // in unknowns
} Subdomain;

// All but the last are collective. Call subdomain_free after a failure too.
bool subdomain_init(Subdomain *domain, const Partition *partition, Error *error);
// Turns a multivector's shares into the parts', in place. `work` has room for the exported rows.
void subdomain_fetch(const Subdomain *domain, MultivectorShape shape, double *values, double *work);
// The transpose of that: a share becomes the sum over all parts.
void subdomain_return(const Subdomain *domain, MultivectorShape shape, double *values,
                      double *work);
void subdomain_free(Subdomain *domain);
