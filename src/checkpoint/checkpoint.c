#include "checkpoint/checkpoint.h"

#include "support/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

// The ranks of a run that was just killed can outlive their launcher by a moment.
static const double LOCK_PATIENCE = 3;
// Items that come faster than this share a flush to the disk, which can stall for seconds. Only a
// crash of the node loses what is not flushed.
static const double SYNC_SECONDS = 10;

static int compare_paths(const void *a, const void *b) {
  return strcmp(*(const char *const *)a, *(const char *const *)b);
}

// The files whose names start with `prefix`, oldest first.
static Recall list_files(const Checkpoint *checkpoint, const char *prefix) {
  Recall list = {.fingerprint = checkpoint->fingerprint};
  DIR *folder = checkpoint->folder ? opendir(checkpoint->folder) : NULL;
  if (!folder)
    return list;
  for (const struct dirent *entry; (entry = readdir(folder));)
    if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
      PUSH(&list.pool, const char *, list.paths, list.count,
           pool_format(&list.pool, "%s/%s", checkpoint->folder, entry->d_name));
  closedir(folder);
  if (list.count > 0)
    qsort(list.paths, (size_t)list.count, sizeof *list.paths, compare_paths);
  return list;
}

// Newest first: the oldest journal says how the others were solved.
static int64_t remove_files(Recall list) {
  int64_t count = list.count;
  for (int64_t k = count - 1; k >= 0; k--)
    unlink(list.paths[k]);
  recall_free(&list);
  return count;
}

typedef struct {
  char text[40];
} Prefix;

static Prefix sample_prefix(int64_t case_number) {
  Prefix prefix;
  snprintf(prefix.text, sizeof prefix.text, "sample-%" PRId64 "-", case_number);
  return prefix;
}

Recall recall_samples(const Checkpoint *checkpoint, int64_t case_number) {
  Recall recall =
      checkpoint->resume ? list_files(checkpoint, sample_prefix(case_number).text) : (Recall){0};
  recall.of_samples = true;
  return recall;
}

Recall recall_results(const Checkpoint *checkpoint) {
  return checkpoint->resume ? list_files(checkpoint, "journal-") : (Recall){0};
}

bool recall_next(Recall *recall, WorkItem *item) {
  if (recall->of_samples && recall->file) {
    fclose(recall->file);
    recall->file = NULL;
  }
  while (recall->file || recall->next < recall->count) {
    if (!recall->file && !(recall->file = fopen(recall->paths[recall->next++], "rbe")))
      continue;
    pool_free(&recall->values);
    uint64_t fingerprint;
    JournalEntry entry =
        journal_read(recall->file, recall->of_samples ? NULL : &recall->values, &fingerprint, item);
    if (entry == JOURNAL_ITEM && fingerprint == recall->fingerprint)
      return true;
    recall->foreign += entry == JOURNAL_ITEM;
    recall->newer += entry == JOURNAL_NEWER;
    fclose(recall->file);
    recall->file = NULL;
  }
  return false;
}

bool recall_values(Recall *recall, double *values, int64_t count, Error *error) {
  return fread(values, sizeof *values, (size_t)count, recall->file) == (size_t)count ||
         FAIL(error, STATUS_FAILED, "%s: cannot read the saved work; try --resume again",
              recall->paths[recall->next - 1]);
}

void recall_free(Recall *recall) {
  if (recall->file)
    fclose(recall->file);
  pool_free(&recall->pool);
  pool_free(&recall->values);
  *recall = (Recall){0};
}

// Sets errno on failure: EWOULDBLOCK if it is worth another try.
static bool try_lock(Checkpoint *checkpoint, const char *path) {
  if (mkdir(checkpoint->folder, 0777) != 0 && errno != EEXIST)
    return false;
  int lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock < 0) {
    errno = errno == ENOENT ? EWOULDBLOCK : errno;
    return false;
  }
  // A file system without locks is let through: runs still never write to the same file.
  bool taken = flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  // A run that has just ended may have removed the file that is now locked.
  struct stat held, named;
  if (taken || fstat(lock, &held) != 0 || stat(path, &named) != 0 || held.st_ino != named.st_ino) {
    close(lock);
    errno = EWOULDBLOCK;
    return false;
  }
  checkpoint->lock = lock;
  checkpoint->locked = true;
  return true;
}

static bool take_lock(Checkpoint *checkpoint, Error *error) {
  Pool pool = {0};
  const char *path = pool_format(&pool, "%s/lock", checkpoint->folder);
  double give_up = clock_seconds() + LOCK_PATIENCE;
  while (pool_check(&pool, error) && error_free(error) && !try_lock(checkpoint, path))
    if (errno != EWOULDBLOCK)
      error_at(error, (Place){checkpoint->folder, 0},
               "cannot save work in this folder: %s; choose another output with -o",
               strerror(errno));
    else if (clock_seconds() > give_up)
      error_set(error, STATUS_FAILED,
                "%s: another run is writing this output; wait for it, or choose another with -o",
                checkpoint->folder);
    else
      nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
  pool_free(&pool);
  return error_free(error);
}

bool checkpoint_claim(Checkpoint *checkpoint, Error *error) {
  if (!checkpoint->folder || !take_lock(checkpoint, error))
    return error_free(error);
  Recall recall = recall_results(checkpoint);
  WorkItem item;
  if (!recall_next(&recall, &item) && recall.foreign + recall.newer > 0)
    error_at(error, (Place){checkpoint->folder, 0},
             "the saved work is from %s, or delete this folder to start afresh",
             recall.newer ? "a later version of boxmom; use that version"
                          : "a different board or different settings; restore them");
  recall_free(&recall);
  return error_free(error);
}

int64_t checkpoint_clear(Checkpoint *checkpoint) {
  // Samples go first: without a journal, nothing would say whose they are.
  int64_t count = remove_files(list_files(checkpoint, "sample-"));
  return count + remove_files(list_files(checkpoint, "journal-"));
}

void checkpoint_drop_samples(const Checkpoint *checkpoint, int64_t case_number) {
  remove_files(list_files(checkpoint, sample_prefix(case_number).text));
}

void checkpoint_end_journal(Checkpoint *checkpoint) {
  if (checkpoint->writing)
    close(checkpoint->journal);
  checkpoint->writing = false;
}

void checkpoint_close(Checkpoint *checkpoint) {
  if (checkpoint->locked) {
    remove_files(list_files(checkpoint, QUEUE_FILE_PREFIX)); // of runs that were killed
    remove_files(list_files(checkpoint, "lock"));
    close(checkpoint->lock);
    rmdir(checkpoint->folder);
  }
  checkpoint->locked = false;
}

// Sets errno on failure.
static int create_file(const Checkpoint *checkpoint, const char *prefix) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  char path[PATH_MAX + 128];
  snprintf(path, sizeof path, "%s/%s%011lld%09ld-%d", checkpoint->folder, prefix,
           (long long)now.tv_sec, now.tv_nsec, checkpoint->rank);
  return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

static bool flush_in_time(Checkpoint *checkpoint, int descriptor) {
  if (clock_seconds() < checkpoint->synced + SYNC_SECONDS)
    return true;
  checkpoint->synced = clock_seconds();
  return fdatasync(descriptor) == 0;
}

// `failure` is an errno, or 0.
static bool note_outcome(Checkpoint *checkpoint, int64_t kind, int failure, Error *error) {
  checkpoint->failed |= failure != 0;
  checkpoint->advanced |= work_is_solved(kind);
  return !failure || FAIL(error, STATUS_FAILED, "%s: rank %d cannot save its work: %s; %s",
                          checkpoint->folder, checkpoint->rank, strerror(failure),
                          failure == ENOENT ? "the output must be in a folder that all nodes share"
                                            : "mend that, then continue with --resume");
}

bool checkpoint_save(Checkpoint *checkpoint, const WorkItem *item, Error *error) {
  if (!checkpoint->folder)
    return true;
  if (!checkpoint->writing) {
    checkpoint->journal = create_file(checkpoint, "journal-");
    checkpoint->writing = checkpoint->journal >= 0;
  }
  bool ok = checkpoint->writing &&
            journal_append(checkpoint->journal, checkpoint->fingerprint, item) &&
            flush_in_time(checkpoint, checkpoint->journal);
  return note_outcome(checkpoint, item->kind, ok ? 0 : errno, error);
}

SampleWriter sample_begin(Checkpoint *checkpoint, const WorkItem *item) {
  SampleWriter writer = {.checkpoint = checkpoint, .record.descriptor = -1};
  if (!checkpoint->folder)
    return writer;
  int descriptor = create_file(checkpoint, sample_prefix(item->case_number).text);
  if (descriptor < 0 ||
      !long_record_begin(&writer.record, descriptor, checkpoint->fingerprint, item))
    writer.failure = errno;
  return writer;
}

void sample_add(SampleWriter *writer, const double *values, int64_t count) {
  if (writer->checkpoint->folder && !writer->failure &&
      !long_record_add(&writer->record, values, count))
    writer->failure = errno;
}

bool sample_end(SampleWriter *writer, Error *error) {
  int descriptor = writer->record.descriptor;
  if (!writer->checkpoint->folder)
    return true;
  if (!writer->failure &&
      !(long_record_end(&writer->record) && flush_in_time(writer->checkpoint, descriptor)))
    writer->failure = errno;
  if (descriptor >= 0)
    close(descriptor);
  return note_outcome(writer->checkpoint, WORK_SAMPLE, writer->failure, error);
}
