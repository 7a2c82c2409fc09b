// Current densities on the layout's cells, from the basis functions' currents.
#pragma once

#include "mesh/mesh.h"

// `solutions` are whole, one per gap, for the matrix over j. Fills two values per metal cell, as
// engine_currents describes them, for the sum of the solutions with these weights.
void currents_on_cells(const Mesh *mesh, const double *solutions, const Complex *weights,
                       Complex *currents);
