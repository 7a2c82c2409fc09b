#include "operator/loss.h"

#include <string.h>

typedef struct {
  Loss *loss;
  Pool *pool;
} Collector;

static void collect(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const Collector *collector = context;
  Loss *loss = collector->loss;
  const Partition *partition = loss->partition;
  loss->present = true;
  if (row < partition->begin || row >= partition->begin + partition->count)
    return;
  LossEntry entry = {(int32_t)(row - partition->begin),
                     (int32_t)(column - partition->begin + loss->received[0]), (int32_t)term,
                     value};
  PUSH(collector->pool, LossEntry, loss->entries, loss->count, entry);
}

static int64_t line_length(const Mesh *mesh, int64_t line) {
  return mesh->lines[line].first[2] - mesh->lines[line].first[0];
}

bool loss_init(Loss *loss, Pool *pool, const Partition *partition) {
  const Mesh *mesh = partition->mesh;
  *loss = (Loss){.partition = partition};
  // Only neighbouring lines overlap, and only the last ranks can be empty.
  int64_t begin = partition->line_begin, end = begin + partition->line_count;
  if (begin > 0 && end > begin) {
    loss->sent[0] = line_length(mesh, begin);
    loss->received[0] = line_length(mesh, begin - 1);
  }
  if (end < mesh->line_count) {
    loss->sent[1] = line_length(mesh, end - 1);
    loss->received[1] = line_length(mesh, end);
  }
  mesh_entries(mesh, collect, &(Collector){loss, pool});
  loss->extended =
      NEW(pool, double,
          partition->length + mesh->scalar_width * (loss->received[0] + loss->received[1]));
  loss->factors = NEW(pool, Complex, mesh_term_count(mesh));
  return !pool->failed;
}

void loss_tune(Loss *loss, double frequency) {
  const Mesh *mesh = loss->partition->mesh;
  for (int64_t k = 0; k < mesh_term_count(mesh); k++)
    loss->factors[k] = -J * mesh_term_factor(mesh, k, frequency);
}

void loss_add(Loss *loss, int64_t count, const double *x, double *y) {
  const Partition *partition = loss->partition;
  int scalar_width = partition->mesh->scalar_width;
  double *own = loss->extended + scalar_width * loss->received[0], *after = own + partition->length;
  for (int64_t k = 0; k < count && loss->present; k++, y += partition->length) {
    memcpy(own, x + k * partition->length, (size_t)partition->length * sizeof *x);
    comm_shift(partition->comm, 1, after - scalar_width * loss->sent[1],
               scalar_width * loss->sent[1], loss->extended, scalar_width * loss->received[0]);
    comm_shift(partition->comm, -1, own, scalar_width * loss->sent[0], after,
               scalar_width * loss->received[1]);
    for (const LossEntry *entry = loss->entries; entry < loss->entries + loss->count; entry++)
      scalar_add(y, scalar_width, entry->row,
                 loss->factors[entry->term] * entry->value *
                     scalar_get(loss->extended, scalar_width, entry->column));
  }
}
