// From which frequency a wall's cross-section carries more than its lines' own modes.
#pragma once

#include "deembedding/section.h"

// That of the guide without its lines.
double section_cut_off(const Section *section);
// A cautious estimate that also takes in the cavities under wide strips.
double section_onset(const Section *section);
