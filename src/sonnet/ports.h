// Ports. Where a port lies decides its kind, whatever the file calls it.
#pragma once

#include "sonnet/project.h"

void son_read_ports(Project *project);
// Adds its image too in a symmetric project.
void son_add_port(Project *project, SonnetPort port);
