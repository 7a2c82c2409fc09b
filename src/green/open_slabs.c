#include "green/open_slabs.h"

// Impedances are those of a static mode, times k. A medium has the admittance eps or 1 / mu.
static double medium_of(const Layer *layer, bool electric) {
  return electric ? sqrt(layer->in_plane.eps_r * layer->vertical.eps_r) : 1 / layer->mu_r;
}

static double through(double impedance, double medium, double depth) {
  double reach = tanh(depth);
  return (impedance + reach / medium) / (1 + impedance * medium * reach);
}

static double beside(const Stack *stack, const Foil *foil, bool electric) {
  return medium_of(&stack->layers[foil->layer], electric) * (electric ? foil->eps_ratio : 1);
}

// From a level down (step -1) or up, to the next plane or lid.
static double looking(const Stack *stack, int64_t level, int step, double k, bool electric,
                      bool opened) {
  int64_t end = level, last = step > 0 ? stack->count : 0;
  while (end != last && (end == level || !stack->foils[end].is_plane))
    end += step;
  bool grounded = (end != level && stack->foils[end].is_plane) || !stack->lids[step > 0].open;
  double impedance = grounded ? 0 : 1 / medium_of(&stack->layers[last - (step > 0)], electric);
  for (; end != level; end -= step) {
    const Foil *foil = &stack->foils[end];
    if (foil->height > 0 && impedance > 0) {
      double medium = beside(stack, foil, electric);
      impedance = opened ? through(impedance, medium, k * foil->height)
                         : impedance / (1 + impedance * medium * k * foil->height);
    }
    const Layer *layer = &stack->layers[end - (step > 0)];
    double stretch = electric ? sqrt(layer->in_plane.eps_r / layer->vertical.eps_r) : 1;
    impedance = through(impedance, medium_of(layer, electric), k * layer->thickness * stretch);
  }
  return impedance;
}

double open_slabs_gain(const Stack *stack, int64_t level, double k, bool electric) {
  const Foil *foil = &stack->foils[level];
  double share = foil->unshaded, kernels[2];
  if (share == 0)
    return 0;
  for (int opened = 0; opened < 2; opened++) {
    double down = looking(stack, level, -1, k, electric, opened);
    double up = looking(stack, level, 1, k, electric, opened);
    double walls = foil->height > 0 ? beside(stack, foil, electric) * k * foil->height : 0;
    kernels[opened] = down * up / (k * (down + up + down * up * walls));
  }
  return share * (kernels[1] - kernels[0]);
}
