// Components (SMD). A patch of lossless metal fills the space between the pins, with a gap at each.
// That matches Sonnet's raw results; Sonnet can also de-embed the patch.
#pragma once

#include "sonnet/project.h"

// The board's `components`. Those without a model become ports.
Node *son_read_components(Project *project, Place place, Lines files);
