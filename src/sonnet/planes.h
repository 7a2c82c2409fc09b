// Reference planes and the lengths of calibration standards. A board has one of each per wall.
#pragma once

#include "sonnet/project.h"

void son_write_planes(Project *project, Node *root);
