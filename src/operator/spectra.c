#include "operator/spectra.h"

#include "operator/exchange.h"

#include <string.h>

typedef struct {
  Pool pool;
  Spectra *spectra;
  const Box *box;
  const LowModes *omitted;
  Couplings couplings;
  Fold *fold;
  int64_t rows, stride;  // of the window in hand, and of the whole box: in modes along y
  AxisFactors *along_y;  // per row of that window
  double *columns;       // [column of the block][real table][row]
  SimdVector *tables;    // of one row
  SimdVector *values;    // [row][pair][part]
  int32_t *reach, *kept; // per pair: the tiles in which it matters; the pairs by falling reach
} Filler;

// The squared wavenumber of the slowest wave that the planes can guide. The field's electric part
// may keep to the thinnest layer where the others conduct, and a metal's inductance slows it too.
static double slowest_wave(const Filler *filler, double frequency) {
  const Stack *stack = filler->box->stack;
  double thinnest = INFINITY, height = 0, omega = 2 * PI * frequency;
  bool conducts = false;
  for (const Layer *layer = stack->layers; layer < stack->layers + stack->count; layer++) {
    thinnest = fmin(thinnest, layer->thickness);
    conducts |= layer->vertical.sigma > 0;
  }
  for (int64_t sheet = 0; sheet < filler->box->sheet_count; sheet++)
    height += fmax(0, creal(filler->couplings.impedances[sheet])) / (omega * MU0);
  height += conducts && filler->couplings.pivoted ? stack_height(stack, stack->count) : thinnest;
  return square(green_largest_wavenumber(stack, frequency)) * height / thinnest;
}

static void enter_window(Filler *filler, int64_t index, int64_t cells) {
  Spectra *spectra = filler->spectra;
  filler->rows = cells + 1;
  fold_set_rows(filler->fold, cells);
  double *over_flow = spectra->over_flow[index] =
      NEW(&spectra->pool, double, filler->rows + TILE_ROWS);
  for (int64_t n = 0; over_flow && n <= cells; n++) {
    AxisFactors one, *all = &filler->along_y[n];
    axis_factors_set(&one, 0, n, cells, box_step(filler->box, 1));
    const SimdVector zero = {0};
    *all = (AxisFactors){zero + one.copies[0], zero + one.varies[0], zero + one.over_flow[0],
                         zero + one.overlap[0]};
    over_flow[n] = one.over_flow[0];
  }
}

VECTORISED static void evaluate_block(Filler *filler, int64_t first_column, AxisFactors *along_x) {
  const Box *box = filler->box;
  const int width = filler->couplings.scalar_width;
  int64_t tables = width * table_count(box), size = tables * filler->stride;
  int64_t row_size = width * filler->couplings.pair_count, low_rows[SIMD_WIDTH] = {0};
  for (int k = 0; k < SIMD_WIDTH; k++) {
    axis_factors_set(along_x, k, first_column + k, box->cells[0], box_step(box, 0));
    if (first_column + k <= box->cells[0])
      fold_column(filler->fold, first_column + k, filler->columns + k * size, filler->stride);
    if (filler->omitted && filler->couplings.pivoted)
      low_rows[k] = low_modes_rows(filler->omitted, first_column + k);
  }
  for (int64_t n = 0; n < filler->rows; n++) {
    const double *in = filler->columns + n;
    for (int64_t table = 0; table < tables; table++, in += filler->stride)
      filler->tables[table] = (SimdVector){in[0], in[size], in[2 * size], in[3 * size]};
    AxisFactors x = *along_x;
    for (int k = 0; k < SIMD_WIDTH; k++)
      if (n < low_rows[k])
        x.copies[k] = 0;
    couplings_evaluate(&filler->couplings, &x, &filler->along_y[n], filler->tables,
                       filler->values + n * row_size);
  }
}

SIMD_INLINE void squared_size(int width, const SimdVector *value, SimdVector *size) {
  *size = width == 2 ? value[0] * value[0] + value[1] * value[1] : value[0] * value[0];
}

// The number of rows up to the last in which a pair is not negligible.
VECTORISED static int64_t rows_that_matter(const Filler *filler, int64_t pair) {
  const int64_t width = filler->couplings.scalar_width;
  const int32_t *diagonals = filler->couplings.pairs[pair].diagonals;
  for (int64_t n = filler->rows - 1; n >= 0; n--) {
    const SimdVector *row = filler->values + n * width * filler->couplings.pair_count;
    SimdVector own, first, second;
    squared_size((int)width, row + width * pair, &own);
    squared_size((int)width, row + width * diagonals[0], &first);
    squared_size((int)width, row + width * diagonals[1], &second);
    SimdVector excess = own * own - square(square(NEGLIGIBLE_COUPLING)) * first * second;
    if (!(excess[0] <= 0 && excess[1] <= 0 && excess[2] <= 0 && excess[3] <= 0))
      return n + 1;
  }
  return 0;
}

// Returns the number of pairs in all tiles together.
static int64_t sort_pairs(Filler *filler, SpectraBlock *block) {
  int64_t total = 0;
  for (int32_t pair = 0; pair < filler->couplings.pair_count; pair++) {
    int32_t reach = (int32_t)ceil_div(rows_that_matter(filler, pair), TILE_ROWS), at = pair;
    for (; at > 0 && filler->reach[filler->kept[at - 1]] < reach; at--)
      filler->kept[at] = filler->kept[at - 1];
    filler->kept[at] = pair;
    filler->reach[pair] = reach;
    for (int64_t tile = 0; tile < reach; tile++)
      block->pair_counts[tile]++;
    total += reach;
  }
  return total;
}

static void list_partners(const Filler *filler, SpectraBlock *block) {
  int32_t count = 0;
  for (int32_t channel = 0; channel < filler->couplings.channel_count; channel++) {
    for (int32_t place = 0; place < block->pair_counts[0]; place++) {
      const int32_t *channels = filler->couplings.pairs[filler->kept[place]].channels;
      if (channels[0] == channel || channels[1] == channel)
        block->partners[count++] = (Partner){place, channels[channels[0] == channel]};
    }
    block->first_partner[channel + 1] = count;
  }
}

VECTORISED static void store_tiles(const Filler *filler, const SpectraBlock *block) {
  const int64_t width = filler->couplings.scalar_width, pairs = filler->couplings.pair_count;
  SimdVector *out = block->values;
  for (int64_t tile = 0; tile < block->tiles; tile++) {
    int64_t rows = min64(TILE_ROWS, filler->rows - tile * TILE_ROWS);
    for (int64_t place = 0; place < block->pair_counts[tile]; place++, out += TILE_ROWS * width)
      for (int64_t row = 0; row < rows; row++) {
        const SimdVector *in =
            filler->values + ((tile * TILE_ROWS + row) * pairs + filler->kept[place]) * width;
        out[row * width] = in[0];
        out[row * width + width - 1] = in[width - 1];
      }
  }
}

static void fill_block(Filler *filler, int64_t first_column, SpectraBlock *block) {
  Pool *pool = &filler->spectra->pool;
  const Couplings *couplings = &filler->couplings;
  AxisFactors along_x;
  evaluate_block(filler, first_column, &along_x);
  block->over_flow = along_x.over_flow;
  block->tiles = ceil_div(filler->rows, TILE_ROWS);
  block->pair_counts = NEW(pool, int32_t, block->tiles);
  block->first_partner = NEW(pool, int32_t, couplings->channel_count + 1);
  block->partners = NEW(pool, Partner, 2 * couplings->pair_count);
  if (pool->failed)
    return;
  int64_t total = sort_pairs(filler, block);
  list_partners(filler, block);
  block->values = NEW(pool, SimdVector, total * TILE_ROWS * couplings->scalar_width);
  if (block->values)
    store_tiles(filler, block);
}

static bool prepare(Filler *filler, const Mesh *mesh, int64_t modes, double frequency,
                    LowModes *low) {
  Pool *pool = &filler->pool;
  const Box *box = filler->box;
  int64_t tables = mesh->scalar_width * table_count(box);
  if (filler->omitted)
    *low = *filler->omitted;
  else if (!low_modes_list(pool, box, modes, frequency, low))
    return false;
  if (!couplings_init(&filler->couplings, pool, mesh))
    return false;
  couplings_tune(&filler->couplings, frequency);
  int64_t pairs = filler->couplings.pair_count;
  filler->stride = (box->cells[1] + 1) | SIMD_WIDTH * 2; // apart in the cache
  filler->along_y = NEW(pool, AxisFactors, filler->stride);
  filler->columns = NEW(pool, double, SIMD_WIDTH *tables * filler->stride);
  filler->tables = NEW(pool, SimdVector, tables + 2);
  filler->values = NEW(pool, SimdVector, filler->stride * pairs * mesh->scalar_width);
  filler->reach = NEW(pool, int32_t, pairs);
  filler->kept = NEW(pool, int32_t, pairs);
  filler->fold = fold_new(pool, box, mesh->scalar_width, modes, frequency, low, filler->omitted);
  return filler->fold;
}

bool spectra_fill(Spectra *spectra, const Communicator *comm, const Mesh *mesh, int64_t modes,
                  double frequency, const LowModes *omitted, const Stop *stop, Error *error) {
  const Box *box = &mesh->box;
  spectra_free(spectra);
  spectra->scalar_width = mesh->scalar_width;
  int64_t turns = spectra_blocks(box) / comm->size;
  spectra->block_count = turns + (block_of_turn(comm, turns) < spectra_blocks(box));
  spectra->blocks = NEW(&spectra->pool, SpectraBlock, spectra->block_count + 1);
  Filler filler = {.spectra = spectra, .box = box, .omitted = omitted};
  LowModes low;
  if (spectra->blocks && prepare(&filler, mesh, modes, frequency, &low)) {
    Windows windows = windows_of(mesh);
    double k2 = fmax(low.k2_limit, slowest_wave(&filler, frequency));
    for (int64_t k = 0; k < spectra->block_count && !spectra->pool.failed &&
                        progress_tick(stop, k, spectra->block_count, "blocks of the tables", error);
         k++) {
      SpectraBlock *block = &spectra->blocks[k];
      int64_t column = SIMD_WIDTH * block_of_turn(comm, k);
      block->window = windows_choose(&windows, box, column, k2);
      if (k == 0 || block->window != block[-1].window)
        enter_window(&filler, block->window, windows.items[block->window].rows);
      fill_block(&filler, column, block);
    }
  }
  bool ok =
      pool_check(&spectra->pool, error) && pool_check(&filler.pool, error) && error_free(error);
  pool_free(&filler.pool);
  return ok;
}

void spectra_free(Spectra *spectra) {
  pool_free(&spectra->pool);
  *spectra = (Spectra){0};
}

// One tile of one vector. The channels' spectra x and their fields y are [channel][row][part].
typedef struct {
  const Box *box;
  const SpectraBlock *block;
  const double *over_flow; // along y, from the tile's first row
  SimdVector *const *planes;
  int64_t offset, stride; // in a plane: of the tile's first row, and from row to row
  SimdVector *x, *y;
} Tile;

// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares the name.
#define EACH(name, count) _Pragma("GCC unroll 8") for (int name = 0; (name) < (count); (name)++)

SIMD_INLINE void to_channels(int width, const Tile *tile) {
  const Box *box = tile->box;
  const int64_t size = (int64_t)TILE_ROWS * width, sheets = box->sheet_count;
  for (int64_t plane = 0; plane < box->plane_count; plane++) {
    if (!tile->planes[plane])
      continue;
    const SimdVector *in = tile->planes[plane] + tile->offset;
    SimdVector *charge = tile->x + couplings_charge_channel(box, plane, 0) * size;
    SimdVector *first = plane < sheets ? tile->x + plane * size : charge;
    SimdVector *second = first + (plane < sheets ? sheets : 1) * size;
    const bool by_holes = box_by_holes(box, plane);
    EACH(row, TILE_ROWS) EACH(part, width) {
      SimdVector a = in[row * tile->stride + part], b = in[row * tile->stride + width + part];
      if (by_holes) {
        a *= -tile->block->over_flow;
        b *= tile->over_flow[row];
      }
      charge[row * width + part] = a + b;
      first[row * width + part] = a;
      second[row * width + part] = b;
    }
  }
}

// The transpose of that.
SIMD_INLINE void from_channels(int width, const Tile *tile) {
  const Box *box = tile->box;
  const int64_t size = (int64_t)TILE_ROWS * width, sheets = box->sheet_count;
  for (int64_t plane = 0; plane < box->plane_count; plane++) {
    if (!tile->planes[plane])
      continue;
    SimdVector *out = tile->planes[plane] + tile->offset;
    const SimdVector *charge = tile->y + couplings_charge_channel(box, plane, 0) * size;
    const SimdVector *first = plane < sheets ? tile->y + plane * size : charge;
    const SimdVector *second = first + (plane < sheets ? sheets : 1) * size;
    const bool by_holes = box_by_holes(box, plane);
    EACH(row, TILE_ROWS) EACH(part, width) {
      SimdVector a = first[row * width + part], b = second[row * width + part];
      if (plane < sheets) {
        a += charge[row * width + part];
        b += charge[row * width + part];
      }
      if (by_holes) {
        a *= -tile->block->over_flow;
        b *= tile->over_flow[row];
      }
      out[row * tile->stride + part] = a;
      out[row * tile->stride + width + part] = b;
    }
  }
}

SIMD_INLINE void multiply(int width, const Tile *tile, const SimdVector *values, int32_t pairs) {
  const SpectraBlock *block = tile->block;
  const int64_t size = (int64_t)TILE_ROWS * width;
  const int64_t channels = tile->box->sheet_count + 2 * tile->box->plane_count;
  // The processor cannot foresee the order of the pairs. Each is used about twice, so fetching half
  // a pair of the next tile each time covers that tile.
  const SimdVector *ahead = values + pairs * size;
  for (int64_t channel = 0; channel < channels; channel++) {
    SimdVector sum[2 * TILE_ROWS];
    EACH(k, size) sum[k] = (SimdVector){0};
    const Partner *partner = block->partners + block->first_partner[channel];
    const Partner *end = block->partners + block->first_partner[channel + 1];
    for (; partner < end && partner->place < pairs; partner++) {
      const SimdVector *t = values + partner->place * size, *x = tile->x + partner->channel * size;
      EACH(line, width) __builtin_prefetch(ahead + 2 * line, 0, 2);
      ahead += size / 2;
      EACH(row, TILE_ROWS) {
        const int re = width * row, im = re + 1;
        sum[re] += t[re] * x[re];
        if (width == 2) {
          sum[im] += t[re] * x[im];
          sum[re] -= t[im] * x[im];
          sum[im] += t[im] * x[re];
        }
      }
    }
    EACH(k, size) tile->y[channel * size + k] = sum[k];
  }
}

SIMD_INLINE void apply_tiles(int width, Tile tile, int64_t count) {
  const SimdVector *values = tile.block->values;
  for (int64_t index = 0; index < tile.block->tiles; index++, tile.over_flow += TILE_ROWS) {
    int32_t pairs = tile.block->pair_counts[index];
    for (int64_t vector = 0; vector < count; vector++) {
      tile.offset = index * TILE_ROWS * tile.stride + vector * 2 * width;
      to_channels(width, &tile);
      multiply(width, &tile, values, pairs);
      from_channels(width, &tile);
    }
    values += (int64_t)pairs * TILE_ROWS * width;
  }
}

VECTORISED void spectra_apply(const Spectra *spectra, const SpectraBlock *block, const Box *box,
                              int64_t count, SimdVector *const *planes, SimdVector *work) {
  Tile tile = {.box = box,
               .block = block,
               .over_flow = spectra->over_flow[block->window],
               .planes = planes,
               .stride = count * 2 * spectra->scalar_width,
               .x = work,
               .y = work + spectra_work(box) / 2};
  if (spectra->scalar_width == 1)
    apply_tiles(1, tile, count);
  else
    apply_tiles(2, tile, count);
}
