// The inside of an engine, for the files of this folder.
#pragma once

#include "derivatives/linearisation.h"
#include "engine/engine.h"
#include "lowfrequency/statics.h"
#include "solvers/condensed.h"

struct Engine {
  const Communicator *group;
  const Stop *stop;
  Profile *profile;
  Checkpoint *checkpoint;
  RankGroups alone; // the group as the only one
  NodeTables tables;
  Calibrator calibrator;
  // The rest belongs to the loaded model.
  Pool pool;
  Model model;
  Settings settings;
  Belt belt;     // the cheapest mesh
  Solver solver; // on that
  // If that has holes: the mesh of all the metal, once low frequency or currents need it.
  Belt whole_belt;
  Solver whole;
  Condensed condensed;
  Statics *statics;
  Terminals terminals;
  GapStates states;
  Complex *weights, *s;
  double *x, *residuals, *products;
  int64_t length; // doubles per vector in those two
  // Of the last solve. The latter two outlive it only with `derivatives` among the settings.
  Termination termination;
  Reduced reduced;
  Linearisation linearisation;
};

// Collective over `comm`. Makes the termination that of these frequencies.
bool engine_prepare_ports(Engine *engine, const Communicator *comm, Values frequencies,
                          Error *error);
