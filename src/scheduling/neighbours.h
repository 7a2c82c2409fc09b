// The derivatives of a solved case by parameters, from neighbours: the same board with one
// parameter moved a little.
#pragma once

#include "engine/engine.h"
#include "source/source.h"

typedef struct {
  const RankGroups *groups; // as the engine's last solve had them
  Engine *engine;           // that solved the case, with `derivatives` among its settings
  Engine *neighbour;        // another, on the same ranks
  const Settings *settings;
  Source *source;
  int64_t variant;
  const Model *model;
  Values frequencies; // of that solve
} Neighbours;

// Collective over all groups. Fills derivatives[point][name][port out][port in].
bool neighbours_differentiate(const Neighbours *neighbours, Names names, Complex *derivatives,
                              Error *error);
