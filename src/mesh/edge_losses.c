// Each line of the grid crosses the metal in runs of rooftops, and each end of a run is an edge.
// The current within a cell of it meets the edge's impedance. At a slanted edge the two axes then
// share that impedance about as cos^2 and sin^2.
#include "mesh/edge_losses.h"

// The most rooftops that one cell's width from an edge can lie in, and the least share of a cell
// that counts as the last.
enum { MOST_PROBED = 3 };
static const double LEAST_FRACTION = 1e-3;

// A rooftop as one side of one of its cells, which has half of its length.
typedef struct {
  const Mesh *mesh;
  const int32_t (*cells_of)[2]; // per rooftop: the cells before and after it, or -1 at a wall
  int axis, side;
} Walk;

enum { AT_WALL = -1, AT_EDGE = -2 };

// The next cell of the run, one way across the current.
static int64_t next_cell(const Walk *walk, int64_t cell, int way) {
  const Cell *cells = walk->mesh->cells;
  int32_t link = cells[cell].unknown[!walk->axis][way];
  if (link < 0)
    return AT_EDGE;
  int64_t next = walk->cells_of[link][way];
  return next < 0 ? AT_WALL : cells[next].unknown[walk->axis][walk->side] < 0 ? AT_EDGE : next;
}

static const CutRooftop *cut_of(const Mesh *mesh, int32_t unknown) {
  const CutSheet *cut = &mesh->layout->planes[mesh->unknowns[unknown].plane].cut;
  return mesh->cut_rooftops[unknown] < 0 ? NULL : &cut->rooftops[mesh->cut_rooftops[unknown]];
}

typedef struct {
  int32_t unknowns[MOST_PROBED];
  double shares[MOST_PROBED]; // of each one's current
  int count;
  double fraction, width; // of the last cell; of the conductor, in cells
} Probe;

static Probe probe_run(const Walk *walk, int64_t cell, int inward) {
  const Mesh *mesh = walk->mesh;
  Probe probe = {0};
  double depth = 0, cosine = 1;
  for (int step = 0; cell >= 0 && probe.width * cosine < edge_widest() && step < EDGE_PROBE_CELLS;
       step++, cell = next_cell(walk, cell, inward)) {
    int32_t unknown = mesh->cells[cell].unknown[walk->axis][walk->side];
    const CutRooftop *cut = cut_of(mesh, unknown);
    double fraction = cut ? cut->fraction : 1;
    if (depth < 1 && probe.count < MOST_PROBED) {
      probe.unknowns[probe.count] = unknown;
      probe.shares[probe.count++] = fmin(1, (1 - depth) / fraction);
    }
    if (cut && probe.width == 0 && (cut->normal[0] != 0 || cut->normal[1] != 0))
      cosine = fmax(0.5, fabs(cut->normal[!cut->axis]));
    probe.fraction = probe.fraction < LEAST_FRACTION ? fraction : probe.fraction;
    probe.width += mesh->conducting[unknown];
    depth += fraction;
  }
  probe.width = cell == AT_WALL ? edge_widest() : probe.width * cosine;
  return probe;
}

static void add_edge(Mesh *mesh, const Walk *walk, int64_t cell, int inward) {
  int32_t conductor = mesh->cells[cell].conductor;
  const EdgeLoss *losses = mesh->layout->conductors[conductor].edge_losses;
  // The mesh may be turned, so the axis across the edge is known by its cells' size.
  double step = box_step(&mesh->box, !walk->axis);
  int across = fabs(losses[1].step - step) < fabs(losses[0].step - step) - 1e-9 * step;
  Probe probe = probe_run(walk, cell, inward);
  double weight = edge_weight(&losses[across], probe.fraction, probe.width) *
                  box_step(&mesh->box, walk->axis) / 2;
  for (int a = 0; a < probe.count; a++)
    for (int b = 0; b < probe.count; b++)
      PUSH(&mesh->pool, Correction, mesh->corrections, mesh->correction_count,
           (Correction){probe.unknowns[a], probe.unknowns[b], conductor + 1 + across,
                        weight * probe.shares[a] * probe.shares[b]});
}

bool mesh_add_edge_losses(Mesh *mesh) {
  if (!mesh->layout->stack.foils)
    return true;
  int32_t(*cells_of)[2] = pool_array(&mesh->pool, mesh->count, sizeof *cells_of);
  if (!cells_of)
    return false;
  for (int64_t k = 0; k < mesh->count; k++)
    cells_of[k][0] = cells_of[k][1] = -1;
  for (int64_t k = 0; k < 4 * mesh->cell_count; k++) {
    int32_t unknown = mesh->cells[k / 4].unknown[k / 2 % 2][k % 2];
    if (unknown >= 0)
      cells_of[unknown][!(k % 2)] = (int32_t)(k / 4);
  }
  for (const Fork *fork = mesh->forks; fork < mesh->forks + mesh->fork_count; fork++)
    cells_of[fork->unknown][!fork->side] = fork->cell;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    if (!mesh->layout->conductors[mesh->cells[cell].conductor].edge_losses)
      continue;
    for (int k = 0; k < 8; k++) {
      Walk walk = {mesh, (const int32_t(*)[2])cells_of, k / 4, k / 2 % 2};
      if (mesh->cells[cell].unknown[walk.axis][walk.side] >= 0 &&
          next_cell(&walk, cell, k % 2) == AT_EDGE)
        add_edge(mesh, &walk, cell, !(k % 2));
    }
  }
  pool_release(&mesh->pool, (void *)cells_of);
  return !mesh->pool.failed;
}
