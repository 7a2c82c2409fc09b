// Joins the project's ports and components into the board's, and grounds the ports on open edges.
#pragma once

#include "sonnet/project.h"

// Adds ports, components and reference planes. `files` is the block SMDFILES.
void son_write_terminals(Project *project, Place place, Lines files, Node *root);
