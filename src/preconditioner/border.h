// What sheets that are solved by their holes add to the preconditioner: further rows of N.
//
// The traces and vias keep their model, with those sheets as ground. The holes' voltages v and the
// cavities' voltages u have the energy of a field between plates,
//   (v_top - v_bottom - grad u)^2 / (mu h) - w^2 eps u^2 / h,
// and of the ripples near a hole. Its derivative by v is w times the current that the sheet would
// carry there. Vias join the two models, since u lies along them. Traces and holes couple too, but
// boundedly, which is left to the iteration.
#pragma once

#include "mesh/holes.h"
#include "mesh/incidence.h"
#include "preconditioner/cavities.h"
#include "support/multivector.h"

// A via that feeds a cut cell of such a sheet shares a sparse term with the rooftops there. Its
// current is then a node, and so is the term's voltage, which is the node after it.
typedef struct {
  const Mesh *mixed;
  HoleMesh traces; // and vias
  Cavity *cavities;
  int64_t cavity_count;
  int64_t *first_leaves; // per cavity: the node of its first leaf
  int32_t *nodes;        // per unknown of the mixed mesh, or -1
  bool *is_voltage;      // the same
} Border;

// Borrows the mesh, and builds `traces`. Both live in the pool, but for that mesh, which mesh_free
// releases. False if memory runs out.
bool border_init(Border *border, Pool *pool, const Mesh *mixed, const Excerpt *excerpt);
// Appends the border's nodes to those of `traces`, and to their positions.
bool border_attach(Border *border, Pool *pool, Incidence *incidence, GridPosition **positions);

// For multivectors. Copies the traces' rows of the mixed mesh's.
void border_select(const Border *border, MultivectorShape shape, const double *mixed,
                   double *traces);
// Adds the other residuals to the right-hand sides of the nodes.
void border_drive(const Border *border, MultivectorShape shape, double frequency,
                  const double *residuals, double *nodes);
// Joins the traces' corrections with those that the nodes hold.
void border_join(const Border *border, MultivectorShape shape, double frequency,
                 const double *traces, const double *nodes, double *corrections);
