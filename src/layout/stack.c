// Splits the board's layers where thick metal and long vias need more levels.
#include "layout/builder.h"
#include "support/limits.h"

// In wavelengths. A longer via is cut into pieces, along which a wave's phase errs by 0.6 %.
static const double LONGEST_VIA = 1.0 / 8, LONGEST_PIECE = 1.0 / 16;
// With exact edges all vias have such pieces. Where the charge varies along a via, a layer is cut
// into as many as MOST_CHARGED, down to this length in wavelengths and to half the via's width.
static const double SHORTEST_CHARGED = 1.0 / 48, MOST_CHARGED = 4;
// Heights that differ by less than this fraction of the stack are one level.
static const double SAME_HEIGHT = 1e-10;
enum { MOST_LAYERS = 5 * LIMIT_LAYERS };

double stack_height(const Stack *stack, int64_t level) {
  double height = 0;
  for (int64_t k = 0; k < level; k++)
    height += stack->layers[k].thickness;
  return height;
}

// A foil on an open lid lies outside the layers.
double stack_drawn_height(const Stack *stack, int64_t level) {
  double height = stack_height(stack, level);
  for (int64_t k = 0; stack->foils && k <= level; k++)
    height += (stack->foils[k].metal.grows_down ? k > 0 : k < level) ? stack->foils[k].height : 0;
  return height;
}

static double sheet_offset(const Metal *metal, int64_t sheet) {
  return sheet == 0 ? 0
                    : (metal->grows_down ? -1 : 1) * metal->thickness * (double)sheet /
                          (double)(metal->sheets - 1);
}

int64_t sheet_level(const Layout *layout, int64_t level, const Metal *metal, int64_t sheet) {
  const Stack *stack = &layout->stack;
  double left = fabs(sheet_offset(metal, sheet));
  for (int step = metal->grows_down ? -1 : 1; level + step >= 0 && level + step <= stack->count;
       level += step) {
    double thickness = stack->layers[step > 0 ? level : level - 1].thickness;
    if (left < thickness / 2)
      break;
    left -= thickness;
  }
  return level;
}

static double wavelengths(const Layer *layer, double frequency) {
  return layer->thickness * layer_index(layer, frequency) * frequency / LIGHT_SPEED;
}

double stack_wavelengths(const Stack *stack, int64_t low, int64_t high, double frequency) {
  double length = 0;
  for (int64_t k = low; k < high; k++)
    length += wavelengths(&stack->layers[k], frequency);
  return length;
}

bool stack_is_lid(const Stack *stack, int64_t level) {
  return (level == 0 || level == stack->count) && !stack->lids[level > 0].open;
}

static double length_of(const Builder *builder, const Stack *stack, int64_t low, int64_t high) {
  return stack_wavelengths(stack, low, high, builder->top_frequency);
}

// All solid vias are cut alike, so that they share their planes.
static bool cuts_solid_vias(const Builder *builder, int64_t level) {
  const Board *board = builder->board;
  const int64_t *levels = builder->layout->levels;
  bool drawn = false, cuts = builder->sheets[level] != NULL;
  for (int64_t k = 0; k <= board->layer_count; k++)
    drawn |= levels[k] == level;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    cuts |= gap->axis == AXIS_Z && levels[gap->level] == level;
  return cuts || !drawn;
}

int64_t via_piece_end(const Builder *builder, int64_t low, int64_t from, int64_t high) {
  const Stack *stack = &builder->layout->stack;
  bool exact = builder->layout->exact;
  int64_t end = exact || length_of(builder, stack, low, high) > LONGEST_VIA ? from + 1 : high;
  while (end < high && length_of(builder, stack, from, end + 1) <= LONGEST_PIECE &&
         !(exact && cuts_solid_vias(builder, end)))
    end++;
  return end;
}

// The heights of all sheets of thick metal, rising.
static Values sheet_heights(Builder *builder, const Stack *drawn) {
  const Board *board = builder->board;
  double top = stack_height(drawn, drawn->count);
  bool *seen = NEW(&builder->pool, bool, (drawn->count + 1) * board->metal_count);
  Values heights = {0};
  for (int64_t k = 0; seen && k < board->trace_count; k++) {
    const Trace *trace = &board->traces[k];
    const Metal *metal = &board->metals[trace->metal];
    bool *done = &seen[trace->level * board->metal_count + trace->metal];
    for (int64_t sheet = 1; sheet < metal->sheets && !*done; sheet++) {
      double height = stack_height(drawn, trace->level) + sheet_offset(metal, sheet);
      if (height < SAME_HEIGHT * top || height > (1 - SAME_HEIGHT) * top)
        error_at(builder->error, trace->shape.place,
                 "the thick metal '%.40s' reaches the box's floor or lid; make it thinner",
                 metal->name);
      if (metal->thickness < 1e3 * SAME_HEIGHT * top)
        error_at(builder->error, trace->shape.place,
                 "the metal '%.40s' is too thin to split into sheets; use one", metal->name);
      PUSH(&builder->pool, double, heights.items, heights.count, height);
    }
    *done = true;
  }
  values_sort_unique(&heights);
  return heights;
}

static void add_layer(Builder *builder, int64_t index, double thickness, bool has_long_via) {
  Stack *stack = &builder->layout->stack;
  Layer layer = builder->board->layers[index];
  layer.thickness = thickness;
  double length = wavelengths(&layer, builder->top_frequency);
  double parts = has_long_via ? ceil(length / LONGEST_PIECE) : 1;
  if (builder->charged_widths && builder->charged_widths[index] > 0) {
    double widths = 2 * thickness / builder->charged_widths[index];
    parts = fmax(parts, ceil(fmin(MOST_CHARGED, fmin(length / SHORTEST_CHARGED, widths - 1e-6))));
  }
  if ((double)stack->count + parts > MOST_LAYERS) {
    error_at(builder->error, builder->board->box_place,
             "thick metal and long vias need more than %d layers; check the units and the sweep",
             MOST_LAYERS);
    return;
  }
  parts = fmax(parts, 1);
  layer.thickness /= parts;
  for (int k = 0; k < (int)parts; k++)
    PUSH(&builder->layout->pool, Layer, stack->layers, stack->count, layer);
}

bool split_stack(Builder *builder) {
  const Board *board = builder->board;
  Layout *layout = builder->layout;
  const Stack drawn = {.layers = board->layers, .count = board->layer_count};
  Values heights = sheet_heights(builder, &drawn);
  layout->stack = (Stack){.lids = {board->lids[0], board->lids[1]}};
  layout->levels = NEW(&layout->pool, int64_t, drawn.count + 1);
  double tolerance = SAME_HEIGHT * stack_height(&drawn, drawn.count);
  for (int64_t k = 0, next = 0; k < drawn.count && builder_ok(builder); k++) {
    bool has_long_via = false;
    for (int64_t index = 0; index < board->via_count && !has_long_via; index++) {
      const Via *via = &board->vias[index];
      has_long_via =
          via->from <= k && k < via->to &&
          (layout->exact || length_of(builder, &drawn, via->from, via->to) > LONGEST_VIA);
    }
    double base = stack_height(&drawn, k), done = 0, thickness = drawn.layers[k].thickness;
    for (; next < heights.count && heights.items[next] < base + thickness - tolerance; next++)
      if (heights.items[next] > base + done + tolerance) {
        add_layer(builder, k, heights.items[next] - base - done, has_long_via);
        done = heights.items[next] - base;
      }
    if (thickness > 0)
      add_layer(builder, k, thickness - done, has_long_via);
    layout->levels[k + 1] = layout->stack.count;
  }
  return builder_ok(builder);
}
