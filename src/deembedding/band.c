// The sampling is greedy: the next solve is where the last two interpolants differ most. A segment
// is finished when two solves in a row were foretold, and is halved if that takes too many.
#include "deembedding/band.h"

#include "support/hash.h"

#include <string.h>

enum { FIRST_SAMPLES = 4, FORETOLD = 2, MOST_SAMPLES = 36, CANDIDATES = 160 };
// The ratio of frequencies that one segment may span.
static const double WIDEST = 3e3;
// An interpolant meets its samples this much better than the tolerance, and is kept while it
// foretells them so.
static const double FIT_MARGIN = 0.1;
// A solve of more operations than this is saved for later attempts.
static const double WORTH_SAVING = 2e8;

typedef struct {
  Pool pool;
  StandardsBand *band;
  Standard *standard;
  double tolerance;
  const StandardsStore *store;
  uint64_t key;
  const Stop *stop;
  Error *error;
  Rational *earlier; // per node: the interpolant before the last solve
  bool *changed;
  Complex *guess;
} Sampler;

static double abscissa(const StandardsBand *band, int64_t point) {
  return band->frequencies.items[point] / band->nodes.top_frequency;
}

static bool solve(Sampler *sampler, int64_t point) {
  StandardsBand *band = sampler->band;
  if (band->solved[point])
    return true;
  int64_t count = band->nodes.count * band->size;
  Complex *matrices = band->solved[point] = NEW(&band->pool, Complex, count);
  double frequency = band->frequencies.items[point];
  uint64_t key = hash_number(sampler->key, frequency);
  if (!pool_check(&band->pool, sampler->error))
    return false;
  return standards_store_find(sampler->store, key, count, matrices) ||
         (standard_solve(sampler->standard, frequency, sampler->stop, matrices, sampler->error) &&
          (!sampler->store->leads || standard_operations(sampler->standard) < WORTH_SAVING ||
           standards_store_save(sampler->store, key, count, matrices, sampler->error)));
}

static int64_t count_solved(const StandardsBand *band, Segment segment) {
  int64_t count = 0;
  for (int64_t k = 0; k < segment.count; k++)
    count += band->solved[segment.first + k] != NULL;
  return count;
}

static void fit_node(const Sampler *sampler, Segment segment, int64_t node) {
  const StandardsBand *band = sampler->band;
  Samples samples = {.width = band->size};
  for (int64_t point = segment.first; point < segment.first + segment.count; point++)
    if (band->solved[point]) {
      samples.points[samples.count] = abscissa(band, point);
      samples.vectors[samples.count++] = band->solved[point] + node * band->size;
    }
  rational_fit(&samples, FIT_MARGIN * sampler->tolerance, &segment.interpolants[node]);
}

// The unsolved point that is furthest from all solved ones, on a scale between linear and
// logarithmic.
static int64_t loneliest(const StandardsBand *band, Segment segment) {
  const double *f = band->frequencies.items;
  int64_t best = -1;
  double widest = -1;
  for (int64_t low = segment.first, high = low + 1; high < segment.first + segment.count; high++) {
    if (!band->solved[high])
      continue;
    for (int64_t point = low + 1; point < high; point++) {
      double root = cbrt(f[point]), room = fmin(root - cbrt(f[low]), cbrt(f[high]) - root);
      best = room > widest ? point : best;
      widest = fmax(widest, room);
    }
    low = high;
  }
  return best;
}

// Candidates are spread over the list, and crowd toward its start, where a linear sweep is sparse
// in log f.
static int64_t most_doubtful(const Sampler *sampler, Segment segment) {
  const StandardsBand *band = sampler->band;
  int64_t best = -1;
  double largest = sampler->tolerance;
  for (int64_t offset = 0; offset < segment.count;
       offset += 1 + min64(offset / 8, segment.count / CANDIDATES)) {
    int64_t point = segment.first + offset;
    double at = abscissa(band, point);
    for (int64_t node = 0; node < band->nodes.count && !band->solved[point]; node++) {
      if (!sampler->changed[node])
        continue;
      rational_evaluate(&segment.interpolants[node], at, sampler->guess);
      double doubt = rational_error(&sampler->earlier[node], at, sampler->guess);
      best = doubt > largest ? point : best;
      largest = fmax(largest, doubt);
    }
  }
  return best >= 0 ? best : loneliest(band, segment);
}

// Takes in a new solve, and returns how badly it was foretold.
static double absorb(const Sampler *sampler, Segment segment, int64_t point) {
  const StandardsBand *band = sampler->band;
  double worst = 0;
  for (int64_t node = 0; node < band->nodes.count; node++) {
    double miss = rational_error(&segment.interpolants[node], abscissa(band, point),
                                 band->solved[point] + node * band->size);
    worst = fmax(worst, miss);
    if (miss <= FIT_MARGIN * sampler->tolerance)
      continue;
    sampler->earlier[node] = segment.interpolants[node];
    sampler->changed[node] = true;
    fit_node(sampler, segment, node);
  }
  return worst;
}

static bool sample(Sampler *sampler, int64_t first, int64_t count);

static bool split(Sampler *sampler, int64_t first, int64_t count, double frequency) {
  int64_t middle = first + 1;
  while (middle < first + count - 2 && sampler->band->frequencies.items[middle] < frequency)
    middle++;
  return sample(sampler, first, middle - first + 1) &&
         sample(sampler, middle, first + count - middle);
}

// The frequency with half of the segment's solves below it.
static double median_solve(const StandardsBand *band, Segment segment) {
  int64_t point = segment.first;
  for (int64_t left = count_solved(band, segment) / 2; left > 0; point++)
    left -= band->solved[point] != NULL;
  return band->frequencies.items[point];
}

static bool sample(Sampler *sampler, int64_t first, int64_t count) {
  StandardsBand *band = sampler->band;
  double low = band->frequencies.items[first], high = band->frequencies.items[first + count - 1];
  if (count > 2 && high > WIDEST * low)
    return split(sampler, first, count, sqrt(low * high));
  Segment segment = {first, count, NEW(&band->pool, Rational, band->nodes.count)};
  if (!solve(sampler, first) || !solve(sampler, first + count - 1) ||
      !pool_check(&band->pool, sampler->error))
    return false;
  int64_t solved = count_solved(band, segment);
  for (; solved < min64(count, FIRST_SAMPLES); solved++)
    if (!solve(sampler, loneliest(band, segment)))
      return false;
  for (int64_t node = 0; node < band->nodes.count && solved < count; node++) {
    sampler->changed[node] = false;
    fit_node(sampler, segment, node);
  }
  for (int foretold = 0; foretold < FORETOLD && solved < count; solved++) {
    if (solved >= MOST_SAMPLES) {
      pool_release(&band->pool, segment.interpolants);
      return split(sampler, first, count, median_solve(band, segment));
    }
    int64_t point = most_doubtful(sampler, segment);
    if (!solve(sampler, point))
      return false;
    foretold = absorb(sampler, segment, point) <= sampler->tolerance ? foretold + 1 : 0;
  }
  PUSH(&band->pool, Segment, band->segments, band->segment_count, segment);
  return pool_check(&band->pool, sampler->error);
}

bool standards_band_solve(StandardsBand *band, const Standards *standards, Values frequencies,
                          double tolerance, const StandardsStore *store, const Stop *stop,
                          Error *error) {
  *band = (StandardsBand){.size = standards->section.line_count * standards->section.line_count};
  band->frequencies =
      (Values){pool_copy(&band->pool, frequencies.items, frequencies.count, sizeof(double)),
               frequencies.count};
  band->solved = NEW(&band->pool, Complex *, frequencies.count);
  if (!wave_nodes_list(&band->pool, standards, frequencies.items[frequencies.count - 1],
                       &band->nodes))
    return pool_check(&band->pool, error);
  Sampler sampler = {.band = band,
                     .tolerance = tolerance,
                     .store = store,
                     .key =
                         hash_number(standards_fingerprint(standards), band->nodes.top_frequency),
                     .stop = stop,
                     .error = error};
  sampler.standard = standard_new(&sampler.pool, standards, &band->nodes);
  sampler.earlier = NEW(&sampler.pool, Rational, band->nodes.count);
  sampler.changed = NEW(&sampler.pool, bool, band->nodes.count);
  sampler.guess = NEW(&sampler.pool, Complex, band->size);
  bool ok = pool_check(&sampler.pool, error) && sample(&sampler, 0, frequencies.count);
  pool_free(&sampler.pool);
  return ok;
}

void standards_band_free(StandardsBand *band) {
  pool_free(&band->pool);
  *band = (StandardsBand){0};
}

void standards_band_evaluate(const StandardsBand *band, int64_t point, Complex *matrices) {
  if (band->solved[point]) {
    memcpy(matrices, band->solved[point],
           (size_t)(band->nodes.count * band->size) * sizeof *matrices);
    return;
  }
  const Segment *segment = band->segments;
  while (point >= segment->first + segment->count)
    segment++;
  for (int64_t node = 0; node < band->nodes.count; node++)
    rational_evaluate(&segment->interpolants[node], abscissa(band, point),
                      matrices + node * band->size);
}
