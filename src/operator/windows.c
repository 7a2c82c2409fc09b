#include "operator/windows.h"

#include "transforms/dft.h"

// The images in a moved wall are this many nepers down: 1e-8, as accurate as the tables.
static const double IMAGE_DECAY = 18.4;
// Nepers per cell. The inverse of the rooftops' overlaps decays no faster: as (2 - sqrt 3)^n.
static const double FASTEST_DECAY = 1.3;
// A window is worth its own transforms if it has at most this share of the rows of the one before.
static const double WORTHWHILE = 0.88;
// Margins are multiples of this, and so are the rows that they start from, so that the variants of
// a study mostly have the same windows and can share tables.
enum { GRAIN = 8 };

Windows windows_around(int64_t low, int64_t high, int64_t rows) {
  Windows windows = {{{0, rows, rows}}, 1};
  low = max64(0, low) / GRAIN * GRAIN;
  high = min64(rows, ceil_div(high, GRAIN) * GRAIN);
  for (int64_t margin = rows / GRAIN * GRAIN; margin >= GRAIN && windows.count < MOST_WINDOWS;
       margin -= GRAIN) {
    int64_t first = max64(0, low - margin);
    int64_t height = 2 * dft_fast_length(ceil_div(min64(rows, high + margin) - first, 2));
    if ((double)height <= WORTHWHILE * (double)windows.items[windows.count - 1].rows)
      windows.items[windows.count++] = (Window){min64(first, rows - height), height, margin};
  }
  return windows;
}

Windows windows_of(const Mesh *mesh) {
  int64_t low = mesh->box.cells[1], high = 0;
  for (const Line *line = mesh->lines; line < mesh->lines + mesh->line_count; line++) {
    low = min64(low, line->row - 1);
    high = max64(high, line->row + 1);
  }
  return windows_around(low, high, mesh->box.cells[1]);
}

// The rate is that of the five-point Laplacian, which is below the continuous one.
int64_t windows_choose(const Windows *windows, const Box *box, int64_t column, double k2) {
  double kx = 2 * sin(PI * (double)column / (double)(2 * box->cells[0])) / box_step(box, 0);
  double rate = 2 * asinh(sqrt(fmax(0, square(kx) - k2)) * box_step(box, 1) / 2);
  int64_t index = windows->count - 1;
  while (index > 0 &&
         2 * (double)windows->items[index].margin * fmin(rate, FASTEST_DECAY) < IMAGE_DECAY)
    index--;
  return index;
}
