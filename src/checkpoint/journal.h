// The format of saved work: files of checksummed records, which are only ever appended to.
// docs/result-format.md describes it.
#pragma once

#include "support/pool.h"

#include <stdio.h>

// The numbers are stored.
typedef enum {
  WORK_PLAN = 1,      // what was chosen automatically for this case and those after it
  WORK_POINTS = 2,    // rows of results, from `point` on
  WORK_CURRENTS = 3,  // at the frequency of currents numbered `point`
  WORK_SAMPLE = 4,    // a full solve of an unfinished adaptive sweep
  WORK_GRID = 5,      // the cells of an automatic grid, whose number stands for the case
  WORK_LOW_POINT = 6, // a low frequency of an unfinished adaptive sweep
  WORK_STANDARD = 7,  // a standard at one frequency; its fingerprint stands for case and point
  WORK_DESIGNS = 8,   // that an optimisation tries in the round from this case on
} WorkItemKind;

// A finished work item. A case is a study's variant, or a level of a convergence test. The
// variants of each automatic grid are numbered on from those of the grid before.
typedef struct {
  int64_t kind, case_number, point, count;
  const double *values;
} WorkItem;

// The other kinds are choices.
static inline bool work_is_solved(int64_t kind) {
  return kind == WORK_POINTS || kind == WORK_CURRENTS || kind == WORK_SAMPLE ||
         kind == WORK_LOW_POINT || kind == WORK_STANDARD;
}

// Sets errno on failure.
bool journal_append(int descriptor, uint64_t fingerprint, const WorkItem *item);

// Writes a record that is too large to hold, and is the first of its file, in pieces. Its checksum
// comes last, so until then it counts as torn. All three set errno on failure.
typedef struct {
  int descriptor;
  uint64_t sum;
} LongRecord;
bool long_record_begin(LongRecord *record, int descriptor, uint64_t fingerprint,
                       const WorkItem *item);
bool long_record_add(LongRecord *record, const double *values, int64_t count);
bool long_record_end(const LongRecord *record);

typedef enum {
  JOURNAL_ITEM,
  JOURNAL_END,  // or a torn or damaged record, after which nothing is read
  JOURNAL_NEWER // a record of a later release
} JournalEntry;

// The item's values are allocated from the pool. If that is NULL they are only checked, and come
// next in the file.
JournalEntry journal_read(FILE *file, Pool *pool, uint64_t *fingerprint, WorkItem *item);
