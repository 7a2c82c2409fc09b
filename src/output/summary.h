// What the commands tell people about a model, a plan and a run. Local.
#pragma once

#include "planner/plan.h"
#include "results/convergence.h"
#include "support/clock.h"

const char *summary_lid_name(const Lid *lid);

// These append whole lines.
void summary_model(const Model *model, Text *text);
void summary_plan(const Plan *plan, Machine machine, int64_t variants, Text *text);
void summary_profile(const Profile *profile, double seconds, Text *text);
void summary_convergence(const Convergence *test, const Model *model, Text *text);
