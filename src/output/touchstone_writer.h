// Touchstone: version 1.x where all ports share one reference impedance, and 2.0 otherwise.
#pragma once

#include "results/results.h"
#include "support/text.h"

// Refuses a name that ends in .sNp with the wrong N, from which readers take the number of ports.
bool touchstone_check_name(const char *path, int64_t ports, Error *error);
// Appends the file for one case. A `path` that ends in .ts asks for 2.0. `title` may be any text.
bool touchstone_write(const Results *results, int64_t case_index, const double *impedances,
                      const char *path, const char *title, const Stop *stop, Text *text,
                      Error *error);
