// What a model's standards cost, for the planner.
#pragma once

#include "model/model.h"

typedef struct {
  double seconds, bytes; // on every rank
  double solves;         // frequencies at which standards are solved, over all walls
} StandardsCost;

// Local, and solves nothing. For all the model's frequencies; zero if it lacks the memory to tell.
StandardsCost standards_cost(const Model *model, int scalar_width, int64_t modes);
