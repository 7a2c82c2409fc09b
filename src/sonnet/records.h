// The records of GEO. They refer to each other in any order, so they are cut apart first.
#pragma once

#include "sonnet/project.h"

// Cuts GEO into records, and returns the lines from NUM on.
Lines son_read_records(Project *project, Lines geo);
// The first line of the first record with this keyword, or NULL.
const Line *son_record(const Project *project, const char *keyword);
