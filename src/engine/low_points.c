#include "engine/low_points.h"

#include <inttypes.h>
#include <string.h>

// A record is these four, and then S.
enum { FIELD_ERROR, FIELD_SECONDS, FIELD_SOLVED, FIELD_CAUTIONS, FIELD_S };

bool low_point_save(SweepLog log, int64_t point, int64_t ports, const PointResult *result,
                    Error *error) {
  Pool pool = {0};
  const double fields[FIELD_S] = {result->error, result->seconds, result->solved, result->cautions};
  int64_t count = FIELD_S + 2 * ports * ports;
  double *values = NEW(&pool, double, count);
  if (values) {
    memcpy(values, fields, sizeof fields);
    memcpy(values + FIELD_S, result->s, (size_t)(ports * ports) * sizeof *result->s);
  }
  WorkItem item = {WORK_LOW_POINT, log.case_number, point, count, values};
  bool ok = pool_check(&pool, error) && checkpoint_save(log.checkpoint, &item, error);
  pool_free(&pool);
  return ok;
}

void low_points_recall(SweepLog log, const Communicator *comm, int64_t count, int64_t ports,
                       PointResult *results, bool *known) {
  Recall recall = comm->rank == 0 && count > 0 ? recall_results(log.checkpoint) : (Recall){0};
  int64_t size = ports * ports * (int64_t)sizeof(Complex), found = 0;
  for (int64_t point = 0; point >= 0;) {
    double fields[FIELD_S] = {0};
    point = -1;
    for (WorkItem item; point < 0 && recall_next(&recall, &item);)
      if (item.kind == WORK_LOW_POINT && item.case_number == log.case_number && item.point >= 0 &&
          item.point < count && item.count == FIELD_S + 2 * ports * ports && !known[item.point]) {
        point = item.point;
        memcpy(fields, item.values, sizeof fields);
        memcpy(results[point].s, item.values + FIELD_S, (size_t)size);
      }
    comm_broadcast(comm, 0, &point, sizeof point);
    if (point < 0)
      continue;
    PointResult *result = &results[point];
    comm_broadcast(comm, 0, fields, sizeof fields);
    comm_broadcast(comm, 0, result->s, size);
    result->error = fields[FIELD_ERROR];
    result->seconds = fields[FIELD_SECONDS];
    result->solved = fields[FIELD_SOLVED] != 0;
    result->cautions = (int)fields[FIELD_CAUTIONS];
    known[point] = true;
    found++;
  }
  recall_free(&recall);
  if (found > 0 && log.progress)
    progress_say(log.progress, "resuming with %" PRId64 " of %" PRId64 " low frequencies saved",
                 found, count);
}
