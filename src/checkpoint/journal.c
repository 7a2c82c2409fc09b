#include "checkpoint/journal.h"

#include "support/disk.h"
#include "support/hash.h"
#include "support/numbers.h"

#include <sys/stat.h>

// Format 1 has the same records, but fewer kinds, and a plan of three values.
enum { JOURNAL_FORMAT = 2 };
static const char MARK[8] = "boxmom\n";

typedef struct {
  char mark[8];
  int64_t format;
  uint64_t head_sum; // of the two fields above, so that damage is not taken for a later format
  uint64_t fingerprint;
  int64_t kind, case_number, point, count;
  uint64_t sum; // of the fields above and the values
} Head;

static uint64_t head_sum(const Head *head) {
  return hash_bytes(HASH_START, head, offsetof(Head, head_sum));
}

static uint64_t begin_sum(const Head *head) {
  return hash_bytes(HASH_START, head, offsetof(Head, sum));
}

static uint64_t add_to_sum(uint64_t sum, const double *values, int64_t count) {
  return hash_bytes(sum, values, (size_t)count * sizeof *values);
}

static Head head_of(uint64_t fingerprint, const WorkItem *item) {
  Head head = {.format = JOURNAL_FORMAT,
               .fingerprint = fingerprint,
               .kind = item->kind,
               .case_number = item->case_number,
               .point = item->point,
               .count = item->count};
  memcpy(head.mark, MARK, sizeof MARK);
  head.head_sum = head_sum(&head);
  return head;
}

bool journal_append(int descriptor, uint64_t fingerprint, const WorkItem *item) {
  Head head = head_of(fingerprint, item);
  head.sum = add_to_sum(begin_sum(&head), item->values, item->count);
  return disk_write(descriptor, &head, sizeof head) &&
         disk_write(descriptor, item->values, item->count * (int64_t)sizeof(double));
}

bool long_record_begin(LongRecord *record, int descriptor, uint64_t fingerprint,
                       const WorkItem *item) {
  Head head = head_of(fingerprint, item);
  *record = (LongRecord){descriptor, begin_sum(&head)};
  return disk_write(descriptor, &head, sizeof head);
}

bool long_record_add(LongRecord *record, const double *values, int64_t count) {
  record->sum = add_to_sum(record->sum, values, count);
  return disk_write(record->descriptor, values, count * (int64_t)sizeof *values);
}

bool long_record_end(const LongRecord *record) {
  return lseek(record->descriptor, offsetof(Head, sum), SEEK_SET) >= 0 &&
         disk_write(record->descriptor, &record->sum, sizeof record->sum);
}

// Reads the values through a buffer of `room`.
static bool has_sum(FILE *file, const Head *head, double *values, int64_t room) {
  uint64_t sum = begin_sum(head);
  for (int64_t done = 0; done < head->count; done += room) {
    int64_t count = min64(room, head->count - done);
    if (fread(values, sizeof *values, (size_t)count, file) != (size_t)count)
      return false;
    sum = add_to_sum(sum, values, count);
  }
  return sum == head->sum;
}

JournalEntry journal_read(FILE *file, Pool *pool, uint64_t *fingerprint, WorkItem *item) {
  Head head;
  struct stat facts;
  if (fread(&head, sizeof head, 1, file) != 1 || memcmp(head.mark, MARK, sizeof MARK) != 0 ||
      head.head_sum != head_sum(&head))
    return JOURNAL_END;
  if (head.format > JOURNAL_FORMAT)
    return JOURNAL_NEWER;
  if (fstat(fileno(file), &facts) != 0 || head.count < 0 ||
      head.count > (facts.st_size - ftello(file)) / (int64_t)sizeof(double))
    return JOURNAL_END;
  double buffer[4096], *values = pool ? NEW(pool, double, head.count) : NULL;
  off_t start = ftello(file);
  if (!(pool
            ? values && has_sum(file, &head, values, head.count)
            : has_sum(file, &head, buffer, COUNT_OF(buffer)) && fseeko(file, start, SEEK_SET) == 0))
    return JOURNAL_END;
  *fingerprint = head.fingerprint;
  *item = (WorkItem){head.kind, head.case_number, head.point, head.count, values};
  return JOURNAL_ITEM;
}
