// How much memory a rank may use.
#pragma once

#include "external/communicator.h"
#include "planner/plan.h"

// Collective. The least over all ranks of what the node, the control group, Slurm and the
// process's own limits leave for one rank.
Machine machine_measure(const Communicator *comm);
