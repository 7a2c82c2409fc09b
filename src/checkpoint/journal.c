#include "checkpoint/journal.h"

#include "support/disk.h"
#include "support/hash.h"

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

static uint64_t record_sum(const Head *head, const double *values) {
  return hash_bytes(hash_bytes(HASH_START, head, offsetof(Head, sum)), values,
                    (size_t)head->count * sizeof *values);
}

bool journal_append(int descriptor, uint64_t fingerprint, const WorkItem *item) {
  Head head = {.format = JOURNAL_FORMAT,
               .fingerprint = fingerprint,
               .kind = item->kind,
               .case_number = item->case_number,
               .point = item->point,
               .count = item->count};
  memcpy(head.mark, MARK, sizeof MARK);
  head.head_sum = head_sum(&head);
  head.sum = record_sum(&head, item->values);
  return disk_write(descriptor, &head, sizeof head) &&
         disk_write(descriptor, item->values, item->count * (int64_t)sizeof(double));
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
  double *values = NEW(pool, double, head.count);
  if (!values || fread(values, sizeof *values, (size_t)head.count, file) != (size_t)head.count ||
      head.sum != record_sum(&head, values))
    return JOURNAL_END;
  *fingerprint = head.fingerprint;
  *item = (WorkItem){head.kind, head.case_number, head.point, head.count, values};
  return JOURNAL_ITEM;
}
