#include "model/variants.h"

#include "support/text.h"

#include <inttypes.h>

double variants_value(const Variants *variants, int64_t variant, int64_t name) {
  if (!variants->axes)
    return variants->table.cells[variant * variants->name_count + name];
  for (int64_t later = variants->name_count - 1; later > name; later--)
    variant /= variants->axes[later].count;
  return variants->axes[name].items[variant % variants->axes[name].count];
}

const char *variants_label(Pool *pool, const Variants *variants, int64_t variant) {
  Text label = {.pool = pool};
  for (int64_t name = 0; name < variants->name_count; name++)
    text_format(&label, "%s%s=%.12g", name ? ", " : "", variants->names[name],
                variants_value(variants, variant, name));
  return text_string(&label);
}

void variants_blame(const Variants *variants, int64_t variant, Error *error) {
  if (variants->name_count == 0)
    return;
  Pool pool = {0};
  Error cause = *error;
  *error = (Error){0};
  const char *row = !variants->table_path
                        ? ""
                        : pool_format(&pool, ", from %s:%" PRId64, variants->table_path,
                                      variants->table.lines[variant]);
  error_set(error, cause.status, "%s (with %s%s)", cause.text,
            variants_label(&pool, variants, variant), row);
  pool_free(&pool);
}
