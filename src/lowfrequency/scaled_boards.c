#include "lowfrequency/scaled_boards.h"

#include <float.h>

// The extremes that make the charges' terms largest against the loops'. `step` is a cell's shorter
// side, and `thinnest` the least of that and the distances between levels with metal.
typedef struct {
  double step, thinnest, eps, mu; // the least absolute permittivity and permeability
  double metal;                   // the least impedance of a cell that every loop must cross
} Scales;

static double least_distance(const Box *box) {
  double least = INFINITY, below = 0;
  for (int64_t sheet = 0; sheet <= box->sheet_count; sheet++) {
    double height = stack_height(box->stack, sheet < box->sheet_count ? box->planes[sheet].low
                                                                      : box->stack->count);
    least = height > below ? fmin(least, height - below) : least;
    below = height;
  }
  return least;
}

static Scales scales_of(const Layout *layout, double frequency) {
  const Box whole = box_of(layout), *box = &whole;
  Scales scales = {fmin(box_step(box, 0), box_step(box, 1)), 0, INFINITY, INFINITY, INFINITY};
  scales.thinnest = fmin(scales.step, least_distance(box));
  for (const Layer *layer = box->stack->layers; layer < box->stack->layers + box->stack->count;
       layer++) {
    scales.eps =
        fmin(scales.eps, EPS0 * cabs(layer_permittivity(layer, &layer->in_plane, frequency)));
    scales.mu = fmin(scales.mu, MU0 * layer->mu_r);
  }
  int64_t planes = vias_can_loop(box) ? box->plane_count : box->sheet_count;
  for (int64_t plane = 0; plane < planes; plane++) {
    const CellMap *map = &box->planes[plane].cells;
    double length = plane < box->sheet_count ? 1 : box_via_length(box, plane);
    uint16_t last = 0;
    for (const Span *span = map->spans; span < cell_map_end(map) && scales.metal > 0; span++)
      if (span->value && span->value != last) {
        last = span->value;
        scales.metal =
            fmin(scales.metal,
                 length * cabs(conductor_impedance(&layout->conductors[last - 1], frequency)));
      }
  }
  return scales;
}

// A cell's charge has an impedance of about 1 / (omega eps step), and the smallest loop one of
// omega mu thinnest + Z_metal. The rounding is the machine's epsilon times their ratio.
double loop_rounding(const Layout *layout, double frequency) {
  Scales scales = scales_of(layout, frequency);
  double omega = 2 * PI * frequency, loop = omega * scales.mu * scales.thinnest + scales.metal;
  return DBL_EPSILON / (omega * scales.eps * scales.step * loop);
}

bool scaled_board_init(ScaledBoard *scaled, Pool *pool, const Solver *solver, Error *error) {
  const Layout *layout = solver->partition.mesh->layout;
  scaled->layout = *layout;
  scaled->layout.stack.layers =
      pool_copy(pool, layout->stack.layers, layout->stack.count, sizeof(Layer));
  scaled->layout.conductors =
      pool_copy(pool, layout->conductors, layout->conductor_count, sizeof(Conductor));
  scaled->belt = belt_in_materials(solver->partition.belt, &scaled->layout);
  // A scaled board only proposes vectors, which is not worth a dense matrix of its own.
  SolverOptions options = solver->options;
  options.dense = false;
  return comm_all_ok(solver->partition.comm, pool_check(pool, error), error) &&
         solver_init(&scaled->solver, &scaled->belt, options, error);
}

// Both permittivities rise just until loop_rounding is tolerable, so the boards stay electrically
// small. The loops' board takes one lossless permittivity, `factor` times the least. The charges'
// board loses the metal's help against rounding, so its `lowering` is larger by 1 + Z_metal / Z_L.
void scaled_boards_tune(ScaledBoard scaled[KINDS], const Layout *layout, double frequency) {
  Scales scales = scales_of(layout, frequency);
  double factor = loop_rounding(layout, frequency) / TOLERABLE_ROUNDING;
  double omega = 2 * PI * frequency, inductive = omega * scales.mu * scales.thinnest;
  double lowering = factor * (1 + scales.metal / inductive);
  for (int64_t k = 0; k < layout->stack.count; k++) {
    Layer *magnetic = &scaled[LOOPS].layout.stack.layers[k];
    Layer *electric = &scaled[CHARGES].layout.stack.layers[k];
    *magnetic = *electric = layout->stack.layers[k];
    magnetic->measured_at = 0;
    for (int vertical = 0; vertical < 2; vertical++) {
      Dielectric *a = vertical ? &magnetic->vertical : &magnetic->in_plane;
      Dielectric *b = vertical ? &electric->vertical : &electric->in_plane;
      *a = (Dielectric){factor * scales.eps / EPS0, 0, a->sigma};
      *b = (Dielectric){lowering * b->eps_r, b->tan_delta, lowering * b->sigma};
    }
  }
  for (int64_t k = 0; k < layout->conductor_count; k++) {
    Conductor *lowered = &scaled[CHARGES].layout.conductors[k];
    Complex impedance = conductor_impedance(&layout->conductors[k], frequency) / lowering;
    *lowered = (Conductor){.metal = {.rdc = creal(impedance), .xs = cimag(impedance), .sheets = 1}};
  }
  for (int side = 0; side < 2; side++)
    scaled[CHARGES].layout.stack.lids[side].metal = (Metal){.sheets = 1};
  for (int kind = 0; kind < KINDS; kind++)
    solver_tune(&scaled[kind].solver, frequency, true);
}
