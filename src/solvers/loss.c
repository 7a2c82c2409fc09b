#include "solvers/loss.h"

#include <string.h>

typedef struct {
  Loss *loss;
  Pool *pool;
} Collector;

static void collect(void *context, int64_t row, int64_t column, int64_t conductor, double overlap) {
  const Collector *collector = context;
  Loss *loss = collector->loss;
  const Share *share = loss->share;
  loss->present = true;
  if (row < share->begin || row >= share->begin + share->count)
    return;
  LossEntry entry = {(int32_t)(row - share->begin),
                     (int32_t)(column - share->begin + loss->received[0]), (int32_t)conductor,
                     overlap};
  PUSH(collector->pool, LossEntry, loss->entries, loss->count, entry);
}

static int64_t line_length(const Mesh *mesh, int64_t line) {
  return mesh->lines[line].first[2] - mesh->lines[line].first[0];
}

bool loss_init(Loss *loss, Pool *pool, const Share *share) {
  const Mesh *mesh = share->mesh;
  *loss = (Loss){.share = share};
  // Only neighbouring lines overlap, and only the last ranks can be empty.
  int64_t begin = share->line_begin, end = begin + share->line_count;
  if (begin > 0 && end > begin) {
    loss->sent[0] = line_length(mesh, begin);
    loss->received[0] = line_length(mesh, begin - 1);
  }
  if (end < mesh->line_count) {
    loss->sent[1] = line_length(mesh, end - 1);
    loss->received[1] = line_length(mesh, end);
  }
  mesh_overlaps(mesh, collect, &(Collector){loss, pool});
  loss->extended =
      NEW(pool, double, share->length + mesh->parts * (loss->received[0] + loss->received[1]));
  loss->factors = NEW(pool, Complex, mesh->layout->conductor_count);
  return !pool->failed;
}

void loss_tune(Loss *loss, double frequency) {
  const Layout *layout = loss->share->mesh->layout;
  for (int64_t k = 0; k < layout->conductor_count; k++)
    loss->factors[k] = -J * conductor_impedance(&layout->conductors[k], frequency);
}

void loss_add(Loss *loss, int64_t count, const double *x, double *y) {
  const Share *share = loss->share;
  int parts = share->mesh->parts;
  double *own = loss->extended + parts * loss->received[0], *after = own + share->length;
  for (int64_t k = 0; k < count && loss->present; k++, y += share->length) {
    memcpy(own, x + k * share->length, (size_t)share->length * sizeof *x);
    team_shift(share->team, 1, after - parts * loss->sent[1], parts * loss->sent[1], loss->extended,
               parts * loss->received[0]);
    team_shift(share->team, -1, own, parts * loss->sent[0], after, parts * loss->received[1]);
    for (const LossEntry *entry = loss->entries; entry < loss->entries + loss->count; entry++)
      scalar_add(y, parts, entry->row,
                 loss->factors[entry->conductor] * entry->overlap *
                     scalar_get(loss->extended, parts, entry->column));
  }
}
