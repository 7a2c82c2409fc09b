// Prints the cut cells and rooftops of a board's lowest sheet, for corners.py:
//   cut_cells BOARD
// A row is 0 for a cell or 1 + its axis for a rooftop, x, y, its elastance or inductance, and
// a cut rooftop's centre and mutual inductance.
#include "external/linalg.h"
#include "input/yaml_reader.h"
#include "layout/layout.h"

#include <stdio.h>

static void print_position(const Layout *layout, const int64_t at[2]) {
  const CutSheet *cut = &layout->planes[0].cut;
  int64_t count, first = cut_cells_at(cut, at, &count), cut_here = count;
  double permittivity = creal(layout_edge_permittivity(layout, layout->planes[0].low, 0));
  for (int64_t k = 0; k < max64(1, count); k++)
    printf("0 %d %d %.12g 0 0\n", (int)at[0], (int)at[1],
           count ? cut->cells[first + k].elastance / permittivity : 0);
  for (int axis = 0; axis < 2; axis++) {
    const int64_t before[2] = {at[0] - (axis == 0), at[1] - (axis == 1)};
    cut_cells_at(cut, before, &count);
    if (!count && !cut_here && layout_cell(layout, 0, before[0], before[1]))
      printf("%d %d %d 0 0 0\n", 1 + axis, (int)at[0], (int)at[1]);
    first = cut_rooftops_at(cut, axis, at, &count);
    for (int64_t k = first; k < first + count; k++)
      printf("%d %d %d %.12g %.12g %.12g\n", 1 + axis, (int)at[0], (int)at[1],
             cut->rooftops[k].inductance, cut->rooftops[k].centre, cut->rooftops[k].mutual);
  }
}

int main(int count, char **words) {
  if (count != 2) {
    fprintf(stderr, "usage: cut_cells BOARD\n");
    return 2;
  }
  linalg_limit_threads();
  Error error = {0};
  Files files = {0};
  Board board = {0};
  Layout layout = {0};
  const char *text;
  Node *root;
  bool ok = files_read(&files, words[1], &text, &error) &&
            yaml_read(&files.pool, words[1], text, &root, &error) &&
            board_read(root, &(Scope){0}, &files, NULL, &board, &error) &&
            layout_build(&board, 1, 1, NULL, &layout, &error);
  for (int64_t k = 0; ok && k < layout_cell_count(&layout); k++)
    if (layout_cell(&layout, 0, k % layout.cells[0], k / layout.cells[0]))
      print_position(&layout, (int64_t[]){k % layout.cells[0], k / layout.cells[0]});
  if (!ok)
    fprintf(stderr, "%s\n", error.text);
  layout_free(&layout);
  board_free(&board);
  pool_free(&files.pool);
  return (int)error.status;
}
