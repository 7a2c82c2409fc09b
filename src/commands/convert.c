// The command convert: writes a Sonnet project as a board file.
#include "commands/execution.h"
#include "output/whole_file.h"

static bool convert(Execution *execution, Error *error) {
  const char *path = execution->source.path, *output = execution->options->output;
  if (!source_is_sonnet(path))
    return FAIL_AT(error, (Place){path, 0},
                   "boxmom convert needs a Sonnet project, ending in .son");
  if (!case_read(&execution->first, &execution->source, 0, &execution->notes, error))
    return false;
  outputs_warn(execution);
  Text text = {.pool = &execution->pool};
  node_write(execution->first.tree, &text);
  if (!output)
    return outputs_print(execution, &text, error);
  return pool_check(text.pool, error) && whole_file_write(output, text.bytes, text.length, error);
}

bool command_convert(Execution *execution, Error *error) {
  const Team *team = &execution->place.team;
  return outputs_probe(execution, error) &&
         team_all_ok(team, team->rank > 0 || convert(execution, error), error);
}
