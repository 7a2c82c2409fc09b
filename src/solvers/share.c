#include "solvers/share.h"

#include "external/linalg.h"

#include <string.h>

bool share_init(Share *share, Pool *pool, const Team *team, const Mesh *mesh) {
  int64_t *first = NEW(pool, int64_t, team->size + 1);
  if (!first)
    return false;
  for (int rank = 0; rank <= team->size; rank++) {
    int64_t line = fft_slab_start(mesh->line_count, team->size, rank);
    first[rank] = line < mesh->line_count ? mesh->lines[line].first[0] : mesh->count;
  }
  *share = (Share){.team = team, .mesh = mesh, .first = first, .begin = first[team->rank]};
  share->count = first[team->rank + 1] - share->begin;
  share->length = share->count * mesh->parts;
  share->line_begin = fft_slab_start(mesh->line_count, team->size, team->rank);
  share->line_count =
      fft_slab_start(mesh->line_count, team->size, team->rank + 1) - share->line_begin;
  return true;
}

void share_drives(const Share *share, int64_t first, int64_t count, double *block) {
  const Mesh *mesh = share->mesh;
  memset(block, 0, (size_t)(share->length * count) * sizeof *block);
  for (const Drive *drive = mesh->drives; drive < mesh->drives + mesh->drive_count; drive++) {
    int64_t row = drive->unknown - share->begin, column = drive->gap - first;
    if (row >= 0 && row < share->count && column >= 0 && column < count)
      block[column * share->length + row * mesh->parts] = drive->sign;
  }
}

void share_products(const Share *share, char op, const double *a, int64_t a_count, const double *b,
                    int64_t b_count, double *products) {
  int parts = share->mesh->parts;
  linalg_multiply(parts, (char[]){op, 'N'}, a_count, b_count, share->count, 1, a, share->count, b,
                  share->count, 0, products, a_count);
  team_sum(share->team, products, parts * a_count * b_count);
}

void share_combine(const Share *share, double sign, const double *block, int64_t count,
                   const double *factors, int64_t out_count, double keep, double *out) {
  linalg_multiply(share->mesh->parts, "NN", share->count, out_count, count, sign, block,
                  share->count, factors, count, keep, out, share->count);
}

void share_collect(const Share *share, const double *block, int64_t count, double *whole) {
  int parts = share->mesh->parts;
  int64_t length = share->mesh->count * parts;
  for (int64_t k = 0; k < count; k++)
    team_gather(share->team, share->first, parts, block + k * share->length, whole + k * length);
  team_broadcast(share->team, 0, whole, count * length * (int64_t)sizeof *whole);
}

void share_select(const Share *share, const double *whole, int64_t count, double *block) {
  for (int64_t k = 0; k < count; k++)
    memcpy(block + k * share->length,
           whole + (k * share->mesh->count + share->begin) * share->mesh->parts,
           (size_t)share->length * sizeof *block);
}
