// The command convert: writes a Sonnet project as a board file.
#include "commands/execution.h"
#include "output/whole_file.h"

// A component's file is named from the board's folder, which need not be the project's.
static void keep_files_in_reach(Pool *pool, const Node *tree, const char *project,
                                const char *board) {
  const Node *components = node_get(tree, "components");
  for (int64_t k = 0; components && k < components->count; k++) {
    Node *file = node_get(components->items[k], "file");
    const char *meant = file ? files_beside(pool, project, file->text) : NULL;
    if (file && !(board && whole_file_same(meant, files_beside(pool, board, file->text))))
      file->text = whole_file_resolve(pool, meant);
  }
}

void execution_board_text(Execution *execution, const char *path, Text *text) {
  keep_files_in_reach(text->pool, execution->first.tree, execution->source.path, path);
  node_write(execution->first.tree, text);
}

static bool convert(Execution *execution, Error *error) {
  const char *path = execution->source.path, *output = execution->options->output;
  if (!source_is_sonnet(path))
    return FAIL_AT(error, (Place){path, 0},
                   "boxmom convert needs a Sonnet project, ending in .son");
  if (!case_read(&execution->first, &execution->source, 0, &execution->notes, error))
    return false;
  outputs_warn(execution);
  Text text = {.pool = &execution->pool};
  execution_board_text(execution, output, &text);
  if (!output)
    return outputs_print(execution, &text, error);
  return pool_check(text.pool, error) && whole_file_write(output, text.bytes, text.length, error);
}

bool command_convert(Execution *execution, Error *error) {
  const Communicator *comm = &execution->run.comm;
  return outputs_probe(execution, error) &&
         comm_all_ok(comm, comm->rank > 0 || convert(execution, error), error);
}
