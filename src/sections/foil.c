#include "sections/foil.h"

double foil_resistance(const Metal *metal) {
  double conductance = metal->sigma * metal->thickness;
  for (int64_t k = 0; k < metal->plating_count; k++)
    conductance += metal->platings[k].sigma * metal->platings[k].thickness;
  return 1 / conductance;
}

Skin foil_skin(const Foil *foil, double frequency) {
  const Metal *metal = &foil->metal;
  if (metal->sigma == 0)
    return (Skin){0};
  Faces faces = metal_faces(metal, frequency);
  return (Skin){faces.shunt - foil_resistance(metal),
                {faces.arms[metal->grows_down], faces.arms[!metal->grows_down]}};
}

double foil_reach(const Foil *foil) {
  return 20 * foil->height;
}

// Across a narrow gap the field is level, and the foil is exact. 1 / growth rises as gap^-1.5,
// which follows the section's own solution to about 0.005 heights.
double foil_growth(const Foil *foil, int field, double gap) {
  double open = foil->growth[field], narrow = foil->gap_growth[field];
  if (!(open < narrow && narrow < 0))
    return open;
  double far = pow(foil->height / foil_reach(foil), 1.5);
  double nearness = fmax(0, pow(foil->height / gap, 1.5) - far) / (1 - far);
  return open / (1 + (open / narrow - 1) * nearness);
}

FoilShares foil_shares(const Foil *foil, double k) {
  FoilShares shares = {.sides = {1 / tanh(k * foil->room[0]), 1 / tanh(k * foil->room[1])}};
  double all = shares.sides[0] + shares.sides[1] + k * foil->height, walls = k * foil->height / all;
  for (int side = 0; side < 2; side++)
    shares.faces[side] = shares.sides[side] / all;
  // A ripple shorter than the height flows through the whole thickness. The power left to the faces
  // is (1 - walls)^2, which keeps the sheet passive. The last factor takes the change away from
  // long waves, where it would open a leak through a plane.
  const double onset = 0.05;
  shares.shunted = 1 - walls * (2 - walls) * square(walls) / (square(walls) + square(onset));
  return shares;
}

Complex foil_skin_impedance(const Foil *foil, const Skin *skin, const FoilShares *shares) {
  Complex impedance = skin->excess * shares->shunted;
  for (int side = 0; side < 2 && !foil_has_arms(foil); side++)
    impedance += skin->arms[side] * square(shares->faces[side]);
  return impedance;
}

Complex foil_impedance(const Foil *foil, double frequency) {
  const Metal *metal = &foil->metal;
  Complex impedance = foil_resistance(metal) + J * (metal->xs + 2 * PI * frequency * metal->ls);
  if (!foil->is_local)
    return impedance;
  Skin skin = foil_skin(foil, frequency);
  FoilShares shares = foil_shares(foil, foil->ripple);
  return impedance + foil_skin_impedance(foil, &skin, &shares);
}
