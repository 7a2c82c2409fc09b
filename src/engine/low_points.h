// Saves the lowest points of an adaptive sweep, which are solved one by one before the rest.
#pragma once

#include "sweep/adaptive.h"

// Local.
bool low_point_save(SweepLog log, int64_t point, int64_t ports, const PointResult *result,
                    Error *error);
// Collective. Fills those of the first `count` results that an earlier attempt saved, and marks
// them as `known`.
void low_points_recall(SweepLog log, const Communicator *comm, int64_t count, int64_t ports,
                       PointResult *results, bool *known);
