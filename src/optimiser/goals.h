// What a design is to achieve: limits on magnitudes over bands, or a response to match. Local.
#pragma once

#include "board/board.h"

typedef struct {
  const char *text;
  int64_t out, in; // ports, from 0
  bool below;
  double limit;   // dB
  double band[2]; // as written, or NaN for the whole sweep
  double unit;    // Hz; 0 for the board's
  // Set by aims_of_goals.
  int64_t first, end; // its points
} Goal;

// Reads a text such as "S11 < -20 dB at 2.6:2.9".
bool goal_parse(Pool *pool, const char *text, Goal *goal, Error *error);

typedef struct {
  Values frequencies; // at which designs are judged
  int64_t ports;
  Goal *goals;
  int64_t goal_count;
  Complex *target; // [point][port out][port in], or NULL with goals
} Aims;

// Both live in the pool. `sweep` is that of the final result, and may be empty.
bool aims_of_goals(Pool *pool, const Goal *goals, int64_t count, const Board *board, Values sweep,
                   Aims *aims, Error *error);
bool aims_of_match(Pool *pool, const char *path, const char *text, const Board *board, Values sweep,
                   Aims *aims, Error *error);

// The index of a frequency in a rising list, but for rounding; or -1.
int64_t aims_find_frequency(Values frequencies, double frequency);
