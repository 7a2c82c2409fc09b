// Network data of other kinds as S-parameters on real references.
#pragma once

#include "support/numbers.h"
#include "support/pool.h"

// Replaces `matrix`, stored by columns, with S on `reference`. It holds the hybrid parameters of a
// two-port if `kind` is 'H' or 'G'; or if it is 'S', travelling waves on `impedances`. False if no
// such S exists, or the pool fails.
bool touchstone_convert(Pool *pool, char kind, int64_t ports, const Complex *impedances,
                        const double *reference, Complex *matrix);
