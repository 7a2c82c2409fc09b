#include "model/model.h"

const char *const SOLVER_NAMES[] = {"auto", "dense", "fft", NULL};
const char *const SWEEP_NAMES[] = {"auto", "direct", "adaptive", NULL};
