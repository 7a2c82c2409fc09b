// The folder OUTPUT.work, in which the first rank of each group saves work as it finishes. Every
// attempt writes new files, so a torn record can only be the last of its file. All functions are
// local, and do nothing for a checkpoint without a folder.
#pragma once

#include "checkpoint/journal.h"

// The start of the name of a file that a queue of work may keep in the folder.
#define QUEUE_FILE_PREFIX "tickets-"

typedef struct {
  const char *folder; // NULL if nothing is saved
  uint64_t fingerprint;
  bool resume, locked, writing;
  bool failed;   // to save an item
  bool advanced; // this rank has saved something that it solved
  int rank, lock, journal;
  double synced; // on clock_seconds
} Checkpoint;

// On one rank. Makes the folder and keeps other runs out of it. When resuming, refuses work that
// has another fingerprint.
bool checkpoint_claim(Checkpoint *checkpoint, Error *error);
// On that rank. Removes all saved work, and returns how many files it was in.
int64_t checkpoint_clear(Checkpoint *checkpoint);
// On every rank, after its last item.
void checkpoint_end_journal(Checkpoint *checkpoint);
// After that. The folder goes if it holds no work.
void checkpoint_close(Checkpoint *checkpoint);

bool checkpoint_save(Checkpoint *checkpoint, const WorkItem *item, Error *error);
// A sample has a file of its own, and goes there in pieces. Only the end reports a failure.
typedef struct {
  Checkpoint *checkpoint;
  LongRecord record;
  int failure; // an errno, or 0
} SampleWriter;
SampleWriter sample_begin(Checkpoint *checkpoint, const WorkItem *item);
void sample_add(SampleWriter *writer, const double *values, int64_t count);
bool sample_end(SampleWriter *writer, Error *error);
// Samples are large, and of no use once their case is saved.
void checkpoint_drop_samples(const Checkpoint *checkpoint, int64_t case_number);

// Goes through what earlier attempts saved; through nothing unless the run resumes.
typedef struct {
  Pool pool, values;
  uint64_t fingerprint;
  const char **paths;
  int64_t count, next, foreign, newer; // the last two count records that were passed over
  FILE *file;
  bool of_samples;
} Recall;

// The samples of one case, and all items but samples.
Recall recall_samples(const Checkpoint *checkpoint, int64_t case_number);
Recall recall_results(const Checkpoint *checkpoint);
// The item is valid until the next call. A sample has no values, but gives them in pieces.
bool recall_next(Recall *recall, WorkItem *item);
bool recall_values(Recall *recall, double *values, int64_t count, Error *error);
void recall_free(Recall *recall);
