// Removes the wall ports' own capacitance, and the lines up to the reference planes.
#pragma once

#include "board/board.h"
#include "network/states.h"

// The gaps on each wall, and where each wall's matrices stand in the calibration of one frequency.
typedef struct {
  const Board *board;
  int64_t *gaps[WALL_COUNT], count[WALL_COUNT];
  int64_t offset[WALL_COUNT + 1];
  Complex *work;
} Walls;

// Lives in the pool, and borrows the board.
bool walls_init(Walls *walls, Pool *pool, const Board *board);
void walls_deembed(const Walls *walls, const Complex *calibration, double frequency,
                   GapStates states);
// The line at a port, with the wall's other ports grounded. NaN unless the port lies on one wall.
void walls_describe(const Walls *walls, const Complex *calibration, int64_t port,
                    Complex *impedance, Complex *permittivity);
// The largest residual of the walls' self-checks; NaN without wall ports.
double walls_residual(const Walls *walls, const Complex *calibration);
