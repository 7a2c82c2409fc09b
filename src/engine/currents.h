// Current densities on the layout's cells, from the basis functions' currents.
#pragma once

#include "distribution/partition.h"

// Collective. `solutions` are a block with one per gap, for the matrix over j. Fills `currents` as
// engine_currents describes them, for the sums of the solutions with each port's weights.
bool currents_on_cells(const Partition *partition, const double *solutions, const Complex *weights,
                       int64_t ports, Complex *currents, Error *error);
