#include "deembedding/cut_off.h"

#include "green/green.h"
#include "green/resonance.h"

// A plane from side wall to side wall divides the guide, and each part has modes of its own.
static bool is_shield(const Section *section, int64_t plane) {
  int64_t cells = 0;
  for (const Strip *strip = section->strips; strip < section->strips + section->strip_count;
       strip++)
    cells += strip->plane == plane ? strip->end - strip->begin : 0;
  return cells == section->box.cells[1];
}

double section_cut_off(const Section *section) {
  const Box *box = &section->box;
  double k2 = square(PI / box->size[1]), lowest = LIGHT_SPEED / (2 * box->size[1]);
  double top = 1.01 * lowest;
  Stack part = *box->stack;
  for (int64_t sheet = 0, floor = 0; sheet <= box->sheet_count; sheet++) {
    bool last = sheet == box->sheet_count;
    if (!last && !is_shield(section, sheet))
      continue;
    int64_t ceiling = last ? box->stack->count : box->planes[sheet].low;
    part.layers = box->stack->layers + floor;
    part.count = ceiling - floor;
    part.lids[1] = last ? box->stack->lids[1] : (Lid){0};
    for (int electric = 0; electric < 2 && part.count > 0; electric++)
      if (resonance_count(&part, electric, k2, top) > 0) {
        double found = resonance_find(&part, electric, k2, 0, 1e-6 * top, top);
        lowest = found > 0 ? fmin(lowest, found) : lowest;
      }
    part.lids[0] = (Lid){0};
    floor = ceiling;
  }
  return lowest;
}

// The cavity under a strip is half a wave wide, or a quarter if a side wall closes it.
double section_onset(const Section *section) {
  const Box *box = &section->box;
  double lowest = section_cut_off(section);
  double wavenumber = green_largest_wavenumber(box->stack, lowest) / lowest; // per Hz
  for (const Strip *strip = section->strips; strip < section->strips + section->strip_count;
       strip++) {
    double width = (double)(strip->end - strip->begin) * box_step(box, 1);
    if (strip->plane < box->sheet_count)
      lowest =
          fmin(lowest, (strip->walled[0] != strip->walled[1] ? PI / 2 : PI) / (wavenumber * width));
  }
  return lowest;
}
