#include "deembedding/termination.h"

bool termination_calibrate(Termination *termination, Calibrator *calibrator,
                           const Communicator *comm, const Stop *stop, Error *error) {
  Pool *pool = &termination->pool;
  Values frequencies = termination->frequencies;
  termination->calibrator = calibrator;
  termination->calibration = NEW(pool, Complex, frequencies.count * calibrator_width(calibrator));
  return comm_all_ok(comm, pool_check(pool, error), error) &&
         calibrator_sweep(calibrator, comm, frequencies, stop, termination->calibration, error);
}

static const Complex *calibration_at(const Termination *termination, int64_t point) {
  return termination->calibration + point * calibrator_width(termination->calibrator);
}

bool termination_apply(const Termination *termination, int64_t point, GapStates states, Complex *s,
                       Complex *weights) {
  double frequency = termination->frequencies.items[point];
  if (termination->calibrator)
    walls_deembed(&termination->calibrator->walls, calibration_at(termination, point), frequency,
                  states);
  return (!termination->calibrator ||
          fixture_bands_deembed(&termination->calibrator->fixtures, frequency, states)) &&
         terminals_solve(termination->terminals, frequency, states, s, weights);
}

void termination_describe(const Termination *termination, int64_t point, Complex *impedances,
                          Complex *permittivities) {
  for (int64_t port = 0; port < termination->terminals->board->port_count; port++) {
    impedances[port] = permittivities[port] = NAN * (1 + J);
    if (termination->calibrator)
      walls_describe(&termination->calibrator->walls, calibration_at(termination, point), port,
                     impedances + port, permittivities + port);
  }
}

double termination_residual(const Termination *termination, int64_t point) {
  const Calibrator *calibrator = termination->calibrator;
  if (!calibrator)
    return NAN;
  return fmax(walls_residual(&calibrator->walls, calibration_at(termination, point)),
              fixture_bands_residual(&calibrator->fixtures, termination->frequencies.items[point]));
}
