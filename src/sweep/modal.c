#include "sweep/modal.h"

#include "tables/fold.h"

#include <string.h>

static double angle_of(const Box *box, int axis, int64_t order) {
  return PI * (double)order / (double)box->cells[axis];
}

// A rooftop at a wall is half of one.
static void fill_waves(Modal *modal, int axis) {
  const Box *box = &modal->partition->mesh->box;
  int64_t orders = modal->orders[axis];
  for (int64_t at = 0; at <= box->cells[axis]; at++)
    for (int64_t order = 0; order < orders; order++) {
      double angle = angle_of(box, axis, order);
      modal->waves[axis][false][at * orders + order] = sin(angle * ((double)at + 0.5));
      modal->waves[axis][true][at * orders + order] =
          cos(angle * (double)at) * (at % box->cells[axis] == 0 ? 0.5 : 1);
    }
}

bool modal_init(Modal *modal, Pool *pool, const Partition *partition, const LowModes *low) {
  const Box *box = &partition->mesh->box;
  *modal = (Modal){.partition = partition,
                   .low = low,
                   .rows = (2 * box->sheet_count + green_channel_count(box)) * low->count,
                   .orders = {low->columns, low->below[0]},
                   .scales = NEW(pool, double, 3 * low->count),
                   .line = NEW(pool, double, low->columns),
                   .sums = NEW(pool, double, 2 * box->plane_count * low->count)};
  for (int k = 0; k < 4; k++)
    modal->waves[k / 2][k % 2] = NEW(pool, double, (box->cells[k / 2] + 1) * modal->orders[k / 2]);
  if (pool->failed)
    return false;
  fill_waves(modal, 0);
  fill_waves(modal, 1);
  for (int64_t k = 0; k < low->count; k++) {
    Landing landing = fold_landing(box, &low->items[k]);
    double copies = 1;
    for (int axis = 0; axis < 2; axis++)
      copies *= (landing.at[axis] % box->cells[axis] == 0 ? 1 : 2) / box->size[axis];
    for (int family = 0; family < 3; family++)
      modal->scales[family * low->count + k] = sqrt(copies * landing.weight[family]);
  }
  return true;
}

VECTORISED static void add_line(const Modal *modal, const Line *line, int component,
                                const double *vector) {
  const Mesh *mesh = modal->partition->mesh;
  const LowModes *low = modal->low;
  const double *along_x = modal->waves[0][box_on_nodes(&mesh->box, line->plane, component, 0)];
  const double *along_y = modal->waves[1][box_on_nodes(&mesh->box, line->plane, component, 1)] +
                          line->row * modal->orders[1];
  double *restrict sums = memset(modal->line, 0, (size_t)modal->orders[0] * sizeof(double));
  for (int64_t k = line->first[component]; k < line->first[component + 1]; k++) {
    const double *restrict wave = along_x + mesh->unknowns[k].at[0] * modal->orders[0];
    for (int64_t order = 0; order < modal->orders[0]; order++)
      sums[order] += vector[k - modal->partition->begin] * wave[order];
  }
  double *out = modal->sums + (2 * line->plane + component) * low->count;
  for (int64_t k = 0; k < low->count; k++)
    out[k] += sums[low->items[k].order[0]] * along_y[low->items[k].order[1]];
}

void modal_amplitudes(const Modal *modal, const double *vector, double *amplitudes) {
  const Partition *partition = modal->partition;
  const Box *box = &partition->mesh->box;
  int64_t modes = modal->low->count;
  memset(modal->sums, 0, (size_t)(2 * box->plane_count * modes) * sizeof(double));
  memset(amplitudes, 0, (size_t)modal->rows * sizeof(double));
  for (int64_t k = 0; k < 2 * partition->line_count; k++)
    add_line(modal, &partition->mesh->lines[partition->line_begin + k / 2], (int)(k % 2), vector);
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    for (int component = 0; component < 2; component++) {
      const double *sums = modal->sums + (2 * plane + component) * modes;
      double *charges =
          amplitudes + (2 * box->sheet_count + green_channel(box, plane, component)) * modes;
      for (int64_t k = 0; k < modes; k++) {
        double inflow = sums[k];
        if (plane < box->sheet_count) {
          amplitudes[(component * box->sheet_count + plane) * modes + k] =
              sums[k] * modal->scales[component * modes + k];
          inflow *= 2 * sin(angle_of(box, component, modal->low->items[k].order[component]) / 2);
        }
        charges[k] += inflow * modal->scales[AXIS_Z * modes + k];
      }
    }
}

void modal_kernels(const Modal *modal, Green *green, Complex *work, double *kernels) {
  const Mesh *mesh = modal->partition->mesh;
  int64_t modes = modal->low->count;
  for (int64_t k = 0; k < modes; k++) {
    green_evaluate(green, modal->low->items[k].k2, work);
    for (int64_t real_kernel = 0; real_kernel < mesh->scalar_width * green_kernel_count(&mesh->box);
         real_kernel++)
      kernels[real_kernel * modes + k] = real_kernel % mesh->scalar_width
                                             ? cimag(work[real_kernel / mesh->scalar_width])
                                             : creal(work[real_kernel / mesh->scalar_width]);
  }
}

VECTORISED void modal_fields(const Modal *modal, const double *kernels, const double *amplitudes,
                             double *fields) {
  const Mesh *mesh = modal->partition->mesh;
  const Box *box = &mesh->box;
  int64_t modes = modal->low->count, scalar_width = mesh->scalar_width;
  memset(fields, 0, (size_t)(scalar_width * modal->rows) * sizeof *fields);
  for (int family = 0; family < 3; family++) {
    int64_t count = family == AXIS_Z ? green_channel_count(box) : box->sheet_count;
    int64_t first = family * box->sheet_count;
    int64_t first_kernel = family == AXIS_Z ? green_charge_kernel(box, 0, 0) : 0;
    for (int64_t part = 0; part < scalar_width; part++)
      for (int64_t a = 0; a < count; a++)
        for (int64_t b = 0; b < count; b++) {
          const double *restrict kernel =
              kernels + ((first_kernel + pair_index(a, b)) * scalar_width + part) * modes;
          const double *restrict in = amplitudes + (first + b) * modes;
          double *restrict out = fields + part * modal->rows + (first + a) * modes;
          for (int64_t k = 0; k < modes; k++)
            out[k] += kernel[k] * in[k];
        }
  }
}
