// Metal of real thickness, as one sheet. See docs/copper.md.
//
// The sheet lies in a slab of the metal's height, which is taken out of the layers. No potential
// changes across the slab, so each face sees its own side at the true distance. Along the slab the
// field is free, which gives the side walls their charge and current.
#pragma once

#include "board/materials.h"

typedef struct {
  Metal metal;
  double height;    // 0 at a level without a foil
  int64_t level;    // of the board
  int64_t layer;    // of the stack: its material lies between the conductors
  double eps_ratio; // the mean permittivity there, over that layer's
  // A plane's faces take part in the stack, and so meet every field. Other metal's faces carry only
  // the sheet's own current.
  bool is_plane;
  double room[2]; // down and up, to the next plane or lid; infinite toward an open lid
  // Of the outline, for the capacitance and for the inductance: in the open, and at a gap as wide
  // as the foil is high. Both are negative.
  double growth[2], gap_growth[2];
  double unshaded; // the share of the sheet that finds the other levels' slabs free of metal
  // Among other metals, the skin effect is no part of the level's kernels. It is then in the
  // conductor's own impedance, as for a current of the wavenumber `ripple`.
  bool is_local;
  double ripple;
} Foil;

// The foil's T network at one frequency. Its arms are those of the lower and the upper face.
typedef struct {
  Complex excess; // the shunt, less the DC resistance that the sheet has as a conductor
  Complex arms[2];
} Skin;

static inline bool foil_has_arms(const Foil *foil) {
  return foil->is_plane && !foil->is_local;
}

// Ohm per square at DC.
double foil_resistance(const Metal *metal);
Skin foil_skin(const Foil *foil, double frequency);

// In metres: how far an edge moves out at a gap of this width, for one of the two fields. Gaps
// beyond foil_reach do not matter.
double foil_growth(const Foil *foil, int field, double gap);
double foil_reach(const Foil *foil);

// How a sheet current of wavenumber k divides.
typedef struct {
  double sides[2]; // the magnetic admittances down and up, over k / mu
  double faces[2]; // the shares of the two faces; the side walls have the rest
  double shunted;  // the share of the power that meets the skin's shunt, and not the DC resistance
} FoilShares;

FoilShares foil_shares(const Foil *foil, double k);
// Ohm per square that the skin effect adds, but for the arms of a plane.
Complex foil_skin_impedance(const Foil *foil, const Skin *skin, const FoilShares *shares);
// Ohm per square that the foil has as a conductor, beside what the kernels hold.
Complex foil_impedance(const Foil *foil, double frequency);
