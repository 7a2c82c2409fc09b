// The part of a result file that describes the model as it was solved.
#pragma once

#include "external/netcdf_file.h"
#include "model/model.h"

void model_variables_add(Netcdf *file, const Model *model);
