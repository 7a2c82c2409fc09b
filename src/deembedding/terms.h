// The sparse terms of a standard: the metal's impedance, and whatever else the mesh adds to whole
// cells. They are read from the mesh of a few cells of the line, so they are the solver's own.
#pragma once

#include "deembedding/stub.h"

// For the wave with the phase theta per cell, an entry adds its term's factor times
// value (2 sin(theta / 2))^power.
enum { TERM_POWERS = 5 };
typedef struct {
  SectionUnknown row, column;
  int32_t term, power;
  double value;
} SectionEntry;

// It must not move, because the mesh points into it.
typedef struct {
  Pool pool;
  Stub stub;
  Mesh mesh;
  SectionEntry *entries; // by power and term
  int64_t count;
} SectionTerms;

// Borrows from the section. Call section_terms_free after a failure too.
bool section_terms_build(const Section *section, SectionTerms *terms, Error *error);
void section_terms_free(SectionTerms *terms);

// Of a section with its terms. The same for its mirror image.
uint64_t section_fingerprint(uint64_t hash, const Section *section, const SectionTerms *terms);
