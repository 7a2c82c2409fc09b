// What a via is made of, and the plane that holds it.
#include "layout/builder.h"
#include "sections/post.h"

static bool close_to(double a, double b) {
  return fabs(a - b) <= 1e-9 * fabs(a);
}

uint16_t register_conductor(Builder *builder, Conductor conductor) {
  Layout *layout = builder->layout;
  conductor.metal.sheets = 1;
  for (int64_t k = layout->conductor_count - 1; k >= builder->board->metal_count; k--) {
    const Conductor *known = &layout->conductors[k];
    if (known->metal.name == conductor.metal.name && known->solid == conductor.solid &&
        known->area > 0 && close_to(known->metal.rdc, conductor.metal.rdc) &&
        (metal_is_perfect(&known->metal) ||
         (close_to(known->area, conductor.area) && close_to(known->depth, conductor.depth))))
      return (uint16_t)(k + 1);
  }
  if (layout->conductor_count == UINT16_MAX)
    error_at(builder->error, builder->board->place,
             "lossy vias come in more than %d sizes; draw them alike", UINT16_MAX);
  else
    PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count, conductor);
  return (uint16_t)layout->conductor_count;
}

Conductor via_conductor(const Builder *builder, const Via *via, double solid_area) {
  const Layout *layout = builder->layout;
  Conductor conductor = {.metal = builder->board->metals[via->metal], .area = 1, .depth = 1};
  if (via->resistance > 0) {
    conductor.metal.rdc =
        via->resistance / (stack_height(&layout->stack, layout->levels[via->to]) -
                           stack_height(&layout->stack, layout->levels[via->from]));
    return conductor;
  }
  Extent extent = shape_extent(&via->shape);
  double corners = via->shape.outline.radius > 0 ? PI : 4;
  conductor.area = solid_area;
  conductor.depth = solid_area / extent.perimeter;
  if (via->wall > 0) {
    conductor.depth = fmin(via->wall, extent.perimeter / (2 * corners));
    conductor.area =
        fmin(extent.area, conductor.depth * (extent.perimeter - corners * conductor.depth));
  } else if (via->fill > 0) {
    // The wall of the tube that fits the bounding rectangle and holds as much metal.
    double half_girth = extent.high[0] - extent.low[0] + extent.high[1] - extent.low[1];
    conductor.area = extent.area * via->fill;
    conductor.depth =
        conductor.area / (half_girth + sqrt(fmax(0, square(half_girth) - 4 * conductor.area)));
  }
  return conductor;
}

// Vias that overlap count as the last of them, scaled to their joint outline.
Conductor stave_conductor(const Builder *builder, const Body *body, const Extent *extent,
                          int64_t count, double skin_rim) {
  const Via *via = &builder->board->vias[body->vias[body->via_count - 1]];
  Extent own = body->via_count > 1 ? shape_extent(&via->shape) : *extent;
  Conductor conductor = via_conductor(builder, via, own.area);
  double share =
      (via->wall > 0 ? extent->perimeter / own.perimeter : extent->area / own.area) / (double)count;
  if (via->resistance > 0) {
    conductor.metal.rdc /= share;
    return conductor;
  }
  conductor.area *= share;
  if (conductor.metal.sigma > 0) {
    conductor.depth = conductor.area / skin_rim;
    conductor.solid = conductor.area > 0.999 * extent->area / (double)count;
  }
  return conductor;
}

Plane *via_plane(Layout *layout, int64_t low, int64_t high) {
  for (int64_t k = layout->sheet_count; k < layout->plane_count; k++)
    if (layout->planes[k].low == low && layout->planes[k].high == high)
      return &layout->planes[k];
  uint16_t *canvas = NEW(&layout->pool, uint16_t, layout_cell_count(layout));
  if (canvas)
    PUSH(&layout->pool, Plane, layout->planes, layout->plane_count,
         (Plane){.low = low, .high = high, .canvas = canvas});
  return layout->pool.failed ? NULL : &layout->planes[layout->plane_count - 1];
}
