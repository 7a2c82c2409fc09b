// The results of a batch of cases as rows of doubles, one per case and frequency. Local.
#pragma once

#include "model/model.h"
#include "support/clock.h"
#include "sweep/points.h"

// A row is these four, then S, the line impedances and the permittivities. Checkpoints store rows.
// The cautions' fraction is half the calibration's residual, or 0 if there is none.
enum { ROW_ERROR, ROW_SECONDS, ROW_SOLVED, ROW_CAUTIONS, ROW_S };

typedef struct {
  Pool pool;
  int64_t cases, points, ports;
  double *frequencies;
  // The rest is on rank 0 alone.
  double *rows;
  const char **failures; // per case: NULL, or why its rows are NaN
  double *currents;      // [frequency][port][metal cell][2][real, imaginary]
  double *passivity;     // per row, from results_measure
  double *grid_errors;   // per row; NULL where they are unknown
  Complex *derivatives;  // [row][parameter][port out][port in]
  int64_t parameters;    // that those are by
} Results;

static inline int64_t row_width(int64_t ports) {
  return ROW_S + 2 * ports * (ports + 2);
}

static inline double *results_row(const Results *results, int64_t case_index, int64_t point) {
  return results->rows + (case_index * results->points + point) * row_width(results->ports);
}

static inline Complex *results_derivatives(const Results *results, int64_t case_index,
                                           int64_t point) {
  return results->derivatives + (case_index * results->points + point) * results->parameters *
                                    results->ports * results->ports;
}

static inline Complex *row_s(double *row) {
  return (Complex *)(row + ROW_S);
}

// Doubles for the currents at one frequency.
static inline int64_t currents_width(const Model *model) {
  return 4 * model->board->port_count * layout_metal_cells(model->layout);
}

// `rows` is true on rank 0. Call results_free after a failure too; it leaves empty results.
bool results_allocate(Results *results, const Model *model, int64_t cases, bool rows, Error *error);
void results_free(Results *results);

// A result whose arrays lie in the row, and the way back for its other fields.
PointResult row_view(double *row, int64_t ports);
void row_complete(double *row, const PointResult *result);
double row_calibration_residual(const double *row);

// The largest singular value of S, and the largest |S - S^T|. NaN if S is.
double s_passivity(const Complex *s, int64_t ports);
double s_reciprocity(const Complex *s, int64_t ports);

// Finds each row's passivity, once, since that can cost more than its solve.
bool results_measure(Results *results, const Stop *stop, Error *error);
// After that. Warns, once each, of the engine's cautions and of points that are active or not
// reciprocal.
void results_review(const Results *results, const Board *board, Notes *notes);
