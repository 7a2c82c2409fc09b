// Variables and expressions. A variable stays a parameter of the board until it decides something
// that a formula cannot hold, such as where a vertex lies: then it is fixed.
#pragma once

#include "sonnet/project.h"

void son_read_variables(Project *project, Place place, Lines geo, const Scope *overrides);
// Defines FREQ. A board holds no function of frequency, so `count` must be 1 for it to be used.
void son_set_frequency(Project *project, double hertz, int64_t count);
// A word's value. The variables in it stop being parameters of the board.
double son_number(Project *project, const Line *line, int64_t index, const char *what);
int64_t son_whole(Project *project, const Line *line, int64_t index, const char *what, int64_t low,
                  int64_t high);
// A word as an expression, fit to be an operand of a longer one.
const char *son_operand(Project *project, const Line *line, int64_t index, const char *what);
bool son_is_infinite(const Project *project, const char *word);
// An expression's value, for decisions that hold for every sensible value of its variables.
double son_peek(Project *project, Place place, const char *what, const char *expression);
// A scalar that keeps the expression's variables, as far as they stay parameters.
Node *son_formula(Project *project, Place place, const char *what, const char *expression);
// Gives the formulas their final text, and returns the board's `parameters`. Call it last.
Node *son_finish_variables(Project *project, Place place);
