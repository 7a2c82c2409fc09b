// Everything that can be refused before the first solve.
#include "commands/execution.h"
#include "mesh/census.h"
#include "planner/checks.h"
#include "scheduling/gather.h"
#include "support/hash.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

// Fifty variants should not bury the first one's warnings.
enum { VARIANT_WARNINGS = 10 };
enum { MESSAGE_WARNING, MESSAGE_IDENTITY };

typedef struct {
  uint64_t fingerprint;
  int64_t variant;
} Identity;

typedef struct {
  Execution *execution;
  double *sizes; // per variant
  Text outbox;
  Notes seen; // by this rank
} Survey;

static uint64_t model_fingerprint(const Model *model) {
  const Board *board = model->board;
  uint64_t hash =
      hash_bytes(layout_fingerprint(model->layout), board->planes, sizeof board->planes);
  hash = hash_bytes(hash, board->standards, sizeof board->standards);
  for (int64_t k = 0; k < board->port_count; k++)
    hash = hash_number(hash, board->ports[k].impedance);
  for (int64_t k = 0; k < board->component_count; k++) {
    const Component *part = &board->components[k];
    const double values[] = {part->resistance, part->inductance, part->capacitance};
    hash = hash_bytes(hash, values, sizeof values);
  }
  return hash;
}

static bool matches_first(const Model *model, const Model *first, Error *error) {
  Values band = model->frequencies;
  if (model->board->port_count != first->board->port_count)
    return FAIL_AT(error, model->board->place, "the variants differ in their number of ports");
  if (band.count != first->frequencies.count ||
      memcmp(band.items, first->frequencies.items, (size_t)band.count * sizeof(double)) != 0)
    return FAIL_AT(error, model->board->sweep_place,
                   "the sweep depends on a varied parameter; give all variants one with --freq");
  return true;
}

static void record(Survey *survey, int64_t variant, const Model *model) {
  int64_t ports = model->board->port_count;
  for (int64_t port = 0; port < ports; port++)
    survey->execution->impedances[variant * ports + port] = model->board->ports[port].impedance;
  if (survey->execution->source.variants.count == 1)
    return;
  Census census = mesh_census(model->layout);
  survey->sizes[variant] = (double)census.unknowns * (census.lossy ? sqrt(2) : 1);
  Identity identity = {model_fingerprint(model), variant};
  gather_post(&survey->outbox, (Message){MESSAGE_IDENTITY, variant, sizeof identity, &identity});
}

static bool survey_variant(Survey *survey, int64_t variant, Error *error) {
  Execution *execution = survey->execution;
  Case other = {0};
  Notes notes = {0};
  bool ok = case_build(&other, &execution->source, variant, 1, &notes, error) &&
            matches_first(&other.model, &execution->first.model, error) &&
            model_check(&other.model, &execution->wanted, &notes, error);
  if (ok)
    record(survey, variant, &other.model);
  else
    variants_blame(&execution->source.variants, variant, error);
  int64_t most = execution->notes.count + VARIANT_WARNINGS + 1;
  for (int64_t k = 0; k < notes.count && survey->seen.count < most; k++)
    if (notes_keep(&survey->seen, notes.lines[k]))
      gather_post(&survey->outbox, (Message){MESSAGE_WARNING, variant,
                                             (int64_t)strlen(notes.lines[k]) + 1, notes.lines[k]});
  pool_free(&notes.pool);
  case_free(&other);
  return ok;
}

static int compare_identities(const void *a, const void *b) {
  const Identity *x = a, *y = b;
  if (x->fingerprint != y->fingerprint)
    return x->fingerprint > y->fingerprint ? 1 : -1;
  return (x->variant > y->variant) - (x->variant < y->variant);
}

static void warn_of_duplicates(Execution *execution, Identity *identities) {
  const Variants *variants = &execution->source.variants;
  Place file = {execution->source.path, 0};
  int64_t *original = NEW(&execution->pool, int64_t, variants->count), count = 0; // its number + 1
  qsort(identities, (size_t)variants->count, sizeof *identities, compare_identities);
  for (int64_t k = 1; original && k < variants->count; k++)
    if (identities[k].fingerprint == identities[k - 1].fingerprint)
      original[identities[k].variant] = identities[k - 1].variant + 1;
  for (int64_t k = 0; original && k < variants->count; k++)
    if (original[k] && count++ < VARIANT_WARNINGS)
      notes_add(&execution->notes, file,
                "%s and %s snap to the same cells, and give the same result; use more cells or "
                "wider steps",
                variants_label(&execution->pool, variants, original[k] - 1),
                variants_label(&execution->pool, variants, k));
  if (count > VARIANT_WARNINGS)
    notes_add(&execution->notes, file, "%" PRId64 " variants in all repeat an earlier one", count);
}

// On rank 0.
static void read_inbox(Execution *execution, Text *inbox) {
  const Variants *variants = &execution->source.variants;
  Notes *notes = &execution->notes, seen = {0};
  Identity *identities = NEW(&execution->pool, Identity, variants->count);
  for (int64_t k = 0; k < notes->count; k++)
    notes_keep(&seen, notes->lines[k]);
  int64_t count = 0;
  for (Message message; identities && gather_next(inbox, &message);)
    if (message.kind == MESSAGE_IDENTITY)
      memcpy(&identities[message.index], message.bytes, sizeof *identities);
    else if (count <= VARIANT_WARNINGS && notes_keep(&seen, message.bytes) &&
             count++ < VARIANT_WARNINGS)
      PUSH(&notes->pool, const char *, notes->lines, notes->count,
           pool_format(&notes->pool, "%s (with %s)", (const char *)message.bytes,
                       variants_label(&notes->pool, variants, message.index)));
  if (count > VARIANT_WARNINGS)
    notes_add(notes, (Place){execution->source.path, 0},
              "later variants have more warnings; boxmom check with --set shows them");
  if (identities)
    warn_of_duplicates(execution, identities);
  pool_free(&seen.pool);
}

// The ranks take the variants in blocks, so the first error is that of the lowest rank.
static bool survey_variants(Execution *execution, int64_t *largest, Error *error) {
  const Communicator *comm = &execution->run.comm;
  int64_t count = execution->source.variants.count, ports = execution->first.board.port_count;
  Survey survey = {.execution = execution, .outbox.pool = &execution->pool};
  survey.sizes = NEW(&execution->pool, double, count);
  execution->impedances = NEW(&execution->pool, double, count *ports);
  for (int64_t k = 0; k < execution->notes.count; k++)
    notes_keep(&survey.seen, execution->notes.lines[k]);
  for (int64_t variant = count * comm->rank / comm->size;
       pool_check(&execution->pool, error) && variant < count * (comm->rank + 1) / comm->size;
       variant++)
    if (variant == 0)
      record(&survey, 0, &execution->first.model);
    else if (!progress_tick(&execution->run.stop, variant * comm->size, count, "variants checked",
                            error) ||
             !survey_variant(&survey, variant, error))
      break;
  pool_free(&survey.seen.pool);
  Text inbox;
  if (!comm_agree(comm, error) || !gather_all(comm, &survey.outbox, &inbox, error))
    return false;
  comm_sum(comm, survey.sizes, count);
  comm_sum(comm, execution->impedances, count * ports);
  for (int64_t variant = 0; variant < count; variant++)
    if (survey.sizes[variant] > survey.sizes[*largest])
      *largest = variant;
  if (comm->rank == 0 && count > 1)
    read_inbox(execution, &inbox);
  return comm_all_ok(comm, pool_check(&execution->pool, error), error);
}

static bool results_fit(const Execution *execution, Error *error) {
  Report sizes = {.model = &execution->first.model,
                  .variants = &execution->source.variants,
                  .currents = execution->currents,
                  .derivatives = execution->options->derivatives};
  return result_file_fits(&sizes, execution->machine.bytes, error);
}

static bool build_first(Execution *execution, Error *error) {
  const Options *options = execution->options;
  Case *first = &execution->first;
  Settings *wanted = &execution->wanted;
  if (wanted->groups > execution->run.comm.size)
    return FAIL(error, STATUS_BAD_INPUT,
                "--groups %d needs at least as many ranks, and there are %d", wanted->groups,
                execution->run.comm.size);
  bool refines = execution->command == COMMAND_CONVERGE || execution->command == COMMAND_CHECK;
  if (options->budget > 0 && !execution->source.automatic && !refines)
    return FAIL(error, STATUS_BAD_INPUT,
                "--budget has no use on a given grid; add --cells auto, or use --time-limit");
  if (case_build(first, &execution->source, 0, 1, &execution->notes, error)) {
    wanted->deembed = options->deembed_given ? wanted->deembed : first->board.deembed;
    if (model_check(&first->model, wanted, &execution->notes, error))
      return case_frequencies(first, "--currents", options->currents, &execution->currents,
                              error) &&
             results_fit(execution, error) &&
             parameters_check(execution, "--derivatives", options->derivatives, error);
  }
  variants_blame(&execution->source.variants, 0, error);
  return false;
}

const Model *execution_prepare(Execution *execution, Case *largest, Error *error) {
  const Communicator *comm = &execution->run.comm;
  pool_free(&execution->notes.pool);
  execution->notes = (Notes){0};
  int64_t variant = 0;
  if (!comm_all_ok(comm, build_first(execution, error), error) ||
      !outputs_probe(execution, error) || !survey_variants(execution, &variant, error))
    return NULL;
  const Model *model = variant > 0 ? &largest->model : &execution->first.model;
  bool ok = (variant == 0 || case_build(largest, &execution->source, variant, 1, NULL, error)) &&
            plan_choose(model, &execution->wanted, execution->machine,
                        execution->source.variants.count, &execution->plan, error);
  if (!comm_all_ok(comm, ok, error))
    return NULL;
  // Nodes of different kinds could round a close choice differently.
  comm_broadcast(comm, 0, &execution->plan, sizeof execution->plan);
  return model;
}

const char *execution_title(Execution *execution) {
  int64_t count = execution->source.variants.count;
  const char *name = execution->first.board.name;
  return count > 1 ? pool_format(&execution->pool, "%s, %" PRId64 " variants", name, count) : name;
}

Batch execution_batch(Execution *execution, int64_t first_case) {
  return (Batch){.model = &execution->first.model,
                 .settings = execution->plan.settings,
                 .first_case = first_case,
                 .cases = execution->source.variants.count,
                 .currents = execution->currents,
                 .derivatives = execution->options->derivatives,
                 .source = &execution->source};
}
