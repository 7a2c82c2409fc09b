#include "deembedding/elements.h"

#include "green/green.h"

// A section with at most this many cells of metal keeps them all. In one with more than
// THINNED_FROM, a wide via keeps only the cells at its two faces.
enum { EXACT_UP_TO = 48, THINNED_FROM = 97, VIA_SKIN = 2 };
// An element may span these multiples of its distance from an edge, of the box's width, and of the
// shortest wavelength. They leave errors of about 1e-5 in a line's impedance and permittivity.
static const double OF_DISTANCE = 1.7, OF_WIDTH = 0.5, OF_WAVELENGTH = 0.25;
// Where the lines are only reported, the edges of other metal take this instead, for about 1e-4.
static const double OF_DISTANCE_COARSE = 4;

typedef struct {
  int64_t node, level;
  double height; // in cells
  double of_distance;
} Edge;

typedef struct {
  Pool pool;
  const Section *section;
  Edge *edges;
  int64_t edge_count, metal_count;
  double widest;
  bool coarse;
} Grading;

static double height_of(const Section *section, int64_t level) {
  return stack_height(section->box.stack, level) / box_step(&section->box, 1);
}

static void list_edges(Grading *grading) {
  const Section *section = grading->section;
  for (const Strip *strip = section->strips; strip < section->strips + section->strip_count;
       strip++) {
    const Plane *plane = &section->box.planes[strip->plane];
    bool driven = strip->line >= 0 && strip->line < section->gap_count;
    double of_distance = grading->coarse && !driven ? OF_DISTANCE_COARSE : OF_DISTANCE;
    grading->metal_count += strip->end - strip->begin;
    for (int side = 0; side < 2; side++) {
      int64_t node = side ? strip->end : strip->begin;
      for (int64_t level = plane->low; !strip->walled[side] && level <= plane->high; level++)
        PUSH(&grading->pool, Edge, grading->edges, grading->edge_count,
             (Edge){node, level, height_of(section, level), of_distance});
    }
  }
}

// Whether a sheet lies between an edge and a level, and reaches well beyond the edge both ways.
static bool is_screened(const Section *section, const Edge *edge, int64_t level) {
  double reach = fabs(height_of(section, level) - edge->height) + 1;
  for (const Strip *strip = section->strips;
       strip < section->strips + section->strip_count && strip->plane < section->box.sheet_count;
       strip++) {
    int64_t between = section->box.planes[strip->plane].low;
    if ((between - level) * (between - edge->level) <= 0 && between != level &&
        (strip->walled[0] || (double)(edge->node - strip->begin) > reach) &&
        (strip->walled[1] || (double)(strip->end - edge->node) > reach))
      return true;
  }
  return false;
}

// The elements per cell that each cell of a sheet's strip asks for. Returns their sum.
static double grade(const Grading *grading, const Strip *strip, double *density) {
  const Section *section = grading->section;
  int64_t level = section->box.planes[strip->plane].low, cells = strip->end - strip->begin;
  double height = height_of(section, level), sum = 0;
  for (int64_t j = 0; j < cells; j++)
    density[j] = INFINITY;
  for (const Edge *edge = grading->edges; edge < grading->edges + grading->edge_count; edge++) {
    if (is_screened(section, edge, level))
      continue;
    for (int64_t j = 0; j < cells; j++)
      density[j] = fmin(density[j], square(edge->of_distance) *
                                        (square((double)(strip->begin + j - edge->node) + 0.5) +
                                         square(height - edge->height)));
  }
  for (int64_t j = 0; j < cells; j++) {
    double width = fmin(grading->widest, sqrt(density[j]));
    bool whole = grading->metal_count <= EXACT_UP_TO || (j < ELEMENT_ORDER && !strip->walled[0]) ||
                 (j >= cells - ELEMENT_ORDER && !strip->walled[1]);
    sum += density[j] = 1 / fmax(whole ? 0 : width, ELEMENT_ORDER);
  }
  return sum;
}

static void add_element(Pool *pool, Elements *elements, const Strip *strip, int64_t begin,
                        int64_t end) {
  PUSH(pool, Element, elements->elements, elements->element_count,
       (Element){strip, begin, end, min64(end - begin, ELEMENT_ORDER), 0, {-1, -1}, 0});
}

// Each element gets an equal share of the density.
static void cut_sheet(Pool *pool, const Grading *grading, const Strip *strip, double *density,
                      Elements *elements) {
  double total = grade(grading, strip, density), share = total / ceil(total - 1e-9), sum = 0;
  for (int64_t j = strip->begin, begin = j; j < strip->end; j++) {
    sum += density[j - strip->begin];
    if (j + 1 < strip->end && sum + density[j + 1 - strip->begin] / 2 < share)
      continue;
    add_element(pool, elements, strip, begin, j + 1);
    begin = j + 1;
    sum -= share;
  }
}

static void cut_via(Pool *pool, const Grading *grading, const Strip *strip, Elements *elements) {
  for (int64_t j = strip->begin; j < strip->end; j++)
    if (grading->metal_count < THINNED_FROM || j < strip->begin + VIA_SKIN ||
        j >= strip->end - VIA_SKIN)
      add_element(pool, elements, strip, j, j + 1);
}

// Gram's polynomials on w cells, by their recurrence in t = 2 j + 1 - w:
// (k + 1) w p[k + 1] = (2 k + 1) t p[k] - k (w^2 - k^2) / w p[k - 1]. They start from p[0] = 1 / w,
// so only the first has a net current, of 1 A.
static void profiles_at(const Element *element, int64_t cell, double *profiles) {
  double w = (double)(element->end - element->begin);
  double t = (double)(2 * (cell - element->begin) + 1) - w, before = 0;
  profiles[0] = 1 / w;
  for (int k = 0; k + 1 < element->order; k++) {
    profiles[k + 1] =
        ((2 * k + 1) * t * profiles[k] - k * (w * w - k * k) / w * before) / ((k + 1) * w);
    before = profiles[k];
  }
}

// The sum of each profile over the element's cells before a node.
static void running_sums(const Element *element, int64_t node, double *sums) {
  double profiles[ELEMENT_ORDER];
  for (int64_t k = 0; k < element->order; k++)
    sums[k] = 0;
  for (int64_t cell = element->begin; cell < node; cell++) {
    profiles_at(element, cell, profiles);
    for (int64_t k = 0; k < element->order; k++)
      sums[k] += profiles[k];
  }
}

static void number_sources(Elements *elements) {
  const Box *box = &elements->section->box;
  int64_t *starts = elements->channel_starts;
  for (Element *element = elements->elements;
       element < elements->elements + elements->element_count; element++) {
    int64_t plane = element->strip->plane, channel = green_channel(box, plane, PULSE);
    element->first_source = starts[channel + 1];
    starts[channel + 1] += element->order;
    if (plane >= box->sheet_count)
      starts[channel + 2]++;
  }
  for (int64_t k = 0; k < green_channel_count(box); k++)
    starts[k + 1] += starts[k];
  for (Element *element = elements->elements;
       element < elements->elements + elements->element_count; element++)
    element->first_source += starts[green_channel(box, element->strip->plane, PULSE)];
  elements->along_count = starts[box->sheet_count];
  elements->source_count = starts[green_channel_count(box)];
}

// A hat at each joint and side wall, and a bubble for each profile without net current.
static void list_across(Elements *elements, Element *element) {
  BasisFunction *functions = elements->functions;
  int64_t none = elements->source_count, source = element->first_source;
  int64_t plane = element->strip->plane, *count = &elements->function_count;
  Element *before =
      element->begin > element->strip->begin || element->strip->joined ? element - 1 : NULL;
  double half = (double)(element->end - element->begin) / 2;
  if (before)
    before->hats[1] = *count;
  if (before || element->strip->walled[0])
    functions[element->hats[0] = (*count)++] =
        (BasisFunction){source, before ? before->first_source : none, plane,
                        half + (before ? (double)(before->end - before->begin) / 2 : 0)};
  element->first_bubble = *count;
  // Only the linear profile has a first moment, which is (w^2 - 1) / (6 w).
  for (int64_t k = 1; k < element->order; k++)
    functions[(*count)++] =
        (BasisFunction){source + k, none, plane, k == 1 ? (4 * half * half - 1) / (12 * half) : 0};
  if (element->end == element->strip->end && element->strip->walled[1])
    functions[element->hats[1] = (*count)++] = (BasisFunction){none, source, plane, half};
}

static void list_functions(Elements *elements) {
  const Box *box = &elements->section->box;
  int64_t none = elements->source_count;
  for (int64_t k = 0; k < elements->along_count; k++)
    elements->functions[elements->function_count++] = (BasisFunction){k, none, 0, 0};
  for (int64_t k = 0; k < elements->element_count; k++)
    if (elements->elements[k].strip->plane < box->sheet_count)
      list_across(elements, &elements->elements[k]);
  elements->across_count = elements->function_count - elements->along_count;
  for (int64_t k = elements->along_count; k < elements->source_count; k++)
    elements->functions[elements->function_count++] = (BasisFunction){k, none, 0, 0};
}

bool elements_build(Pool *pool, const Section *section, double top_frequency, bool coarse,
                    Elements *elements) {
  const Box *box = &section->box;
  double wavelength = 2 * PI / green_largest_wavenumber(box->stack, top_frequency);
  Grading grading = {.section = section,
                     .coarse = coarse,
                     .widest = fmin(OF_WIDTH * (double)box->cells[1],
                                    OF_WAVELENGTH * wavelength / box_step(box, 1))};
  *elements = (Elements){.section = section,
                         .channel_starts = NEW(pool, int64_t, green_channel_count(box) + 1)};
  double *density = NEW(&grading.pool, double, box->cells[1]);
  list_edges(&grading);
  pool->failed |= grading.pool.failed;
  for (int64_t k = 0; k < section->strip_count && !pool->failed; k++)
    if (section->strips[k].plane < box->sheet_count)
      cut_sheet(pool, &grading, &section->strips[k], density, elements);
    else
      cut_via(pool, &grading, &section->strips[k], elements);
  pool_free(&grading.pool);
  if (pool->failed)
    return false;
  number_sources(elements);
  elements->functions = NEW(pool, BasisFunction, 2 * elements->source_count + section->strip_count);
  if (elements->functions)
    list_functions(elements);
  return !pool->failed;
}

// The source of a via's linear function.
static int64_t linear_source(const Elements *elements, const Element *element) {
  const int64_t *starts = elements->channel_starts +
                          green_channel(&elements->section->box, element->strip->plane, PULSE);
  return element->first_source + starts[1] - starts[0];
}

bool elements_spectra(Pool *pool, const Elements *elements, double *sines) {
  const Box *box = &elements->section->box;
  int64_t rows = box->cells[1] + 1, period = 4 * box->cells[1];
  double *table = NEW(pool, double, period + rows), profiles[ELEMENT_ORDER];
  if (!table)
    return false;
  double *row = table + period;
  for (int64_t k = 0; k < period; k++)
    table[k] = sin(2 * PI * (double)k / (double)period);
  for (const Element *element = elements->elements;
       element < elements->elements + elements->element_count; element++)
    for (int64_t cell = element->begin; cell < element->end; cell++) {
      for (int64_t n = 0, at = 0; n < rows; n++, at += 2 * cell + 1)
        row[n] = table[at -= at >= period ? period : 0];
      profiles_at(element, cell, profiles);
      for (int64_t k = 0; k < element->order; k++)
        for (int64_t n = 0; n < rows; n++)
          sines[(element->first_source + k) * rows + n] += profiles[k] * row[n];
      for (int64_t n = 0; element->strip->plane >= box->sheet_count && n < rows; n++)
        sines[linear_source(elements, element) * rows + n] = row[n];
    }
  pool_release(pool, table);
  return true;
}

// The strip's last element that begins at or before a position.
static const Element *find_element(const Elements *elements, SectionUnknown unknown) {
  int64_t low = 0, high = elements->element_count;
  while (high - low > 1) {
    const Element *middle = &elements->elements[(low + high) / 2];
    int64_t strip = middle->strip - elements->section->strips;
    bool after = strip > unknown.strip || (strip == unknown.strip && middle->begin > unknown.at);
    *(after ? &high : &low) = middle - elements->elements;
  }
  return &elements->elements[low];
}

static void include(Membership *membership, int64_t function, double weight) {
  membership->functions[membership->count] = function;
  membership->weights[membership->count++] = weight;
}

Membership elements_expand(const Elements *elements, SectionUnknown unknown) {
  const Element *element = find_element(elements, unknown);
  Membership membership = {0};
  double values[ELEMENT_ORDER] = {0};
  if (element->strip->plane >= elements->section->box.sheet_count) {
    if (unknown.at == element->begin)
      include(&membership,
              elements->across_count + (unknown.component == PULSE
                                            ? element->first_source
                                            : linear_source(elements, element)),
              1);
  } else if (unknown.component == ALONG) {
    profiles_at(element, unknown.at, values);
    for (int64_t k = 0; k < element->order; k++)
      include(&membership, element->first_source + k, values[k]);
  } else {
    running_sums(element, unknown.at, values);
    for (int side = 0; side < 2; side++)
      if (element->hats[side] >= 0)
        include(&membership, element->hats[side], side ? values[0] : 1 - values[0]);
    for (int64_t k = 1; k < element->order; k++)
      include(&membership, element->first_bubble + k - 1, -values[k]);
  }
  return membership;
}
