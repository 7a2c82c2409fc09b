// Each kind is a law A V + B I = 0, with I into the ports. With V = sqrt(R) (a + b) and
// I = (a - b) / sqrt(R), it becomes (B / sqrt(R) - A sqrt(R)) b = (B / sqrt(R) + A sqrt(R)) a.
#include "input/touchstone_convert.h"

#include "external/linalg.h"

bool touchstone_convert(Pool *pool, char kind, int64_t ports, const Complex *impedances,
                        const double *reference, Complex *matrix) {
  Complex *left = NEW(pool, Complex, ports * ports);
  for (int64_t k = 0; left && k < ports * ports; k++) {
    int64_t column = k / ports;
    double same = k % ports == column, root = sqrt(reference[column]);
    Complex a, b;
    if (kind == 'S') {
      a = (same - matrix[k]) / csqrt(impedances[column]);
      b = -(same + matrix[k]) * csqrt(impedances[column]);
    } else {
      // H gives V1 and I2 from I1 and V2, and G the other way round.
      bool gives_voltage = (column == 0) == (kind == 'H');
      a = gives_voltage ? same : -matrix[k];
      b = gives_voltage ? -matrix[k] : same;
    }
    left[k] = b / root - a * root;
    matrix[k] = b / root + a * root;
  }
  bool ok = left && linalg_solve(2, ports, ports, left, matrix);
  pool_release(pool, left);
  return ok;
}
