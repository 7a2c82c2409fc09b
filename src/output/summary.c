#include "output/summary.h"

#include "planner/checks.h"

#include <inttypes.h>

enum { LISTED_RESONANCES = 20 };

const char *summary_lid_name(const Lid *lid) {
  return lid->open ? "open" : lid->metal.name;
}

static void describe_box(const Model *model, Text *text) {
  const Board *board = model->board;
  const Layout *layout = model->layout;
  Unit unit = board->length_unit;
  double x = layout->size[0] / unit.factor, y = layout->size[1] / unit.factor;
  text_format(text,
              "box          %g x %g %s in %" PRId64 " x %" PRId64 " cells of %g x %g; bottom ", x,
              y, unit.name, layout->cells[0], layout->cells[1], x / (double)layout->cells[0],
              y / (double)layout->cells[1]);
  text_append_plain(text, summary_lid_name(&board->lids[0]));
  text_format(text, ", top ");
  text_append_plain(text, summary_lid_name(&board->lids[1]));
  text_format(text, "\n");
  for (int64_t k = 0; k < board->layer_count; k++) {
    const Layer *layer = &board->layers[k];
    text_format(text, "layer %-6" PRId64 " %g %s, eps_r %g, tan_delta %g, mu_r %g, sigma %g S/m",
                k + 1, layer->thickness / unit.factor, unit.name, layer->in_plane.eps_r,
                layer->in_plane.tan_delta, layer->mu_r, layer->in_plane.sigma);
    if (layer->vertical.eps_r != layer->in_plane.eps_r)
      text_format(text, "; eps_r %g along z", layer->vertical.eps_r);
    if (layer->measured_at > 0)
      text_format(text, "; causal, measured at %g %s",
                  layer->measured_at / board->frequency_unit.factor, board->frequency_unit.name);
    text_format(text, "\n");
  }
}

static void describe_metal(const Model *model, Text *text) {
  const Layout *layout = model->layout;
  Unit unit = model->board->length_unit;
  bool *used = NEW(text->pool, bool, layout->conductor_count + 1);
  for (int64_t k = 0; used && k < layout->plane_count; k++) {
    const Plane *plane = &layout->planes[k];
    for (const Span *span = plane->cells.spans; span < cell_map_end(&plane->cells); span++)
      used[span->value] = true;
    text_format(text, "%-12s z = %g", plane->low == plane->high ? "sheet" : "vias",
                stack_drawn_height(&layout->stack, plane->low) / unit.factor);
    if (plane->low != plane->high)
      text_format(text, " to %g", stack_drawn_height(&layout->stack, plane->high) / unit.factor);
    text_format(text, " %s: %" PRId64 " cells", unit.name, cell_map_count(&plane->cells));
    const char *joint = " of ";
    for (int64_t c = 0; c < layout->conductor_count; c++)
      if (used[c + 1]) {
        text_format(text, "%s", joint);
        text_append_plain(text, layout->conductors[c].metal.name);
        used[c + 1] = false;
        joint = ", ";
      }
    text_format(text, "\n");
  }
}

static void describe_ports(const Model *model, Text *text) {
  const Board *board = model->board;
  Unit unit = board->length_unit;
  for (int64_t port = 0; port < board->port_count; port++) {
    text_format(text, "port %-7" PRId64 " %g ohm", port + 1, board->ports[port].impedance);
    for (int64_t k = 0; k < board->gap_count; k++) {
      const Gap *gap = &board->gaps[k];
      if (gap->terminal != port)
        continue;
      text_format(text, "; %s%s at (%g, %g) on level %" PRId64, gap->returning ? "return " : "",
                  gap->wall >= 0        ? WALL_NAMES[gap->wall]
                  : gap->on_pad         ? (gap->axis == AXIS_Z ? "post" : "bridge")
                  : gap->axis == AXIS_Z ? "via"
                                        : "gap",
                  gap->point.at[0] / unit.factor, gap->point.at[1] / unit.factor, gap->level);
      if (gap->wall >= 0 && board->planes[gap->wall] > 0)
        text_format(text, ", reference plane %g %s inside", board->planes[gap->wall] / unit.factor,
                    unit.name);
    }
    text_format(text, "\n");
  }
  if (board->component_count > 0)
    text_format(text, "components   %" PRId64 "\n", board->component_count);
}

static void describe_band(const Model *model, Text *text) {
  Unit unit = model->board->frequency_unit;
  Values band = model->frequencies;
  if (band.count == 1)
    text_format(text, "frequencies  1 point at %g %s\n",
                frequency_shown(band.items[0]) / unit.factor, unit.name);
  else
    text_format(text, "frequencies  %" PRId64 " points from %g to %g %s\n", band.count,
                frequency_shown(band.items[0]) / unit.factor,
                band.items[band.count - 1] / unit.factor, unit.name);
  Resonance found[LISTED_RESONANCES + 1];
  int64_t count = model_resonances(model, COUNT_OF(found), found);
  for (int64_t k = 0; k < min64(count, LISTED_RESONANCES); k++)
    text_format(text, "resonance    %.9g %s, %s(%" PRId64 ", %" PRId64 ") of the empty box\n",
                found[k].frequency / unit.factor, unit.name, found[k].electric ? "TM" : "TE",
                found[k].order[0], found[k].order[1]);
  if (count == 0 || count > LISTED_RESONANCES)
    text_format(text, "resonances   %s in the band\n", count ? "more follow" : "none");
}

void summary_model(const Model *model, Text *text) {
  const Board *board = model->board;
  text_format(text, "board        ");
  text_append_plain(text, board->name);
  text_format(text, "\n");
  for (int64_t k = 0; k < board->parameter_count; k++)
    text_format(text, "parameter    %s = %.12g\n", board->parameters[k].name,
                board->parameters[k].value);
  describe_box(model, text);
  describe_metal(model, text);
  describe_ports(model, text);
  describe_band(model, text);
}

void summary_plan(const Plan *plan, Machine machine, int64_t variants, Text *text) {
  const Settings *settings = &plan->settings;
  if (variants > 1)
    text_format(text, "variants     %" PRId64 "; the first is above, and the largest below\n",
                variants);
  text_format(text, "unknowns     %" PRId64 ", in %s arithmetic\n", plan->unknowns,
              plan->lossy ? "complex" : "real");
  if (plan->hole_sheets > 0)
    text_format(
        text, "planes       %" PRId64 " sheet%s holes, which leaves about %" PRId64 " unknowns\n",
        plan->hole_sheets, plan->hole_sheets > 1 ? "s by their" : " by its", plan->hole_unknowns);
  text_format(text, "solver       %s\nsweep        %s, tolerance %g\n",
              SOLVER_NAMES[settings->solver], SWEEP_NAMES[settings->sweep], settings->tolerance);
  text_format(text, "modes        %" PRId64 " per cell and axis\nde-embedding %s\n",
              settings->modes, settings->deembed ? "on" : "off");
  text_format(text, "groups       %d, of %d rank%s in all\n", settings->groups, machine.ranks,
              machine.ranks == 1 ? "" : "s");
  text_format(text, "memory       %s per rank, of %s\ntime         roughly %s\n",
              text_of_bytes(text->pool, plan->bytes), text_of_bytes(text->pool, machine.bytes),
              text_of_duration(text->pool, plan->seconds));
}

void summary_profile(const Profile *profile, double seconds, Text *text) {
  static const char *const names[STAGE_COUNT] = {
      [STAGE_MESH] = "mesh",
      [STAGE_TABLES] = "tables",
      [STAGE_FILL] = "fill",
      [STAGE_LU] = "LU",
      [STAGE_PRODUCTS] = "products",
      [STAGE_SPARSE_FACTOR] = "sparse factors",
      [STAGE_SPARSE_SOLVE] = "sparse solves",
      [STAGE_KRYLOV] = "Krylov",
      [STAGE_REDUCED] = "reduced model",
      [STAGE_STANDARDS] = "standards",
      [STAGE_DERIVATIVES] = "derivatives",
      [STAGE_OUTPUT] = "output",
  };
  text_format(text, "time on rank 0:\n");
  double rest = seconds;
  for (int stage = 0; stage < STAGE_COUNT; stage++) {
    rest -= profile->seconds[stage];
    if (profile->seconds[stage] > 0)
      text_format(text, "  %-15s %9.3f s\n", names[stage], profile->seconds[stage]);
  }
  text_format(text, "  %-15s %9.3f s\n  %-15s %9.3f s\n", "other, waiting", rest, "total", seconds);
  text_format(text, "  %" PRId64 " full solves, %" PRId64 " Krylov steps, %" PRId64 " products\n",
              profile->full_solves, profile->krylov_steps, profile->products);
}

void summary_convergence(const Convergence *test, const Model *model, Text *text) {
  text_format(text, "level          cells            modes   unknowns     time   change  order  "
                    "error bar\n");
  for (int64_t k = 0; k < test->count; k++) {
    const Level *level = &test->levels[k];
    int64_t x = model->layout->cells[0] * level->refinement;
    int64_t y = model->layout->cells[1] * level->refinement;
    text_format(
        text, "%5" PRId64 " %14s %16s %10" PRId64 " %8s", k + 1,
        pool_format(text->pool, "%" PRId64 " x %" PRId64, x, y),
        pool_format(text->pool, "%" PRId64 " x %" PRId64, x * level->modes, y * level->modes),
        level->unknowns, text_of_duration(text->pool, level->seconds));
    if (k > 0)
      text_format(text, " %8.1e %6s %10.1e", level->change,
                  isnan(level->order) ? "" : pool_format(text->pool, "%.2f", level->order),
                  level->bar);
    text_format(text, "\n");
  }
  Unit unit = model->board->frequency_unit;
  text_format(text,
              "%s: the extrapolated S has an error bar of at most %.1e, at %g %s; the "
              "tolerance is %g\n",
              test->converged ? "converged" : "not converged", test->verdicts[test->worst].bar,
              frequency_shown(model->frequencies.items[test->worst]) / unit.factor, unit.name,
              test->tolerance);
}
