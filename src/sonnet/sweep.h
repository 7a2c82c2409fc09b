// The frequencies: the union of the sweeps that the project has switched on.
#pragma once

#include "sonnet/project.h"

// The board's `sweep`, or NULL if the project has none.
Node *son_read_sweep(Project *project, Lines control, Lines frequencies, Lines parameter_sweeps,
                     Lines optimisation);
