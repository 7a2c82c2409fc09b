// The program: arguments in, a status out.
#include "boxmom.h"
#include "cli/process.h"
#include "options/options.h"

#include <string.h>

static const char USAGE[] =
    "Usage: boxmom COMMAND BOARD [OPTION...]\n"
    "S-parameters of a multilayer board in a metal box. BOARD is a .yaml or a .son file.\n"
    "Runs alone, under mpirun and under srun.\n\n"
    "Commands:\n"
    "  run       solve the sweep\n"
    "  check     validate, and print the model, the plan, memory and a rough time\n"
    "  study     solve the sweep for several values of parameters\n"
    "  converge  refine the grid, extrapolate, and state the error\n"
    "  optimize  tune parameters to goals, or to match a response\n"
    "  convert   write a Sonnet project as a board file\n\n"
    "Options:\n";
static const char EPILOGUE[] =
    "  --help, --version\n\n"
    "VALUES is a list such as 1,2.4,5 or a range start:stop:count.\n"
    "Exit status: 0 done; 2 bad input; 75 stopped early, and --resume continues; 1 otherwise.\n";

typedef struct {
  const char *name, *value;
} Setting;

typedef struct {
  Pool pool;
  const char *command, *board;
  Setting *settings;
  int64_t count;
  bool help, version, has_output;
} Arguments;

// Takes the option at **words, and moves on to its value if that is the next word.
static void take_option(Arguments *arguments, char ***words, Error *error) {
  const char *word = **words, *equals = strchr(word, '=');
  Setting setting = {"output", word[2] ? word + 2 : NULL};
  if (word[1] == '-') {
    int length = equals ? (int)(equals - word) : (int)strlen(word);
    setting = (Setting){pool_format(&arguments->pool, "%.*s", length - 2, word + 2),
                        equals ? equals + 1 : NULL};
  } else if (word[1] != 'o' || word[2]) {
    error_set(error, STATUS_BAD_INPUT, "unknown option %.40s; see boxmom --help", word);
  }
  const char *next = (*words)[1];
  if (!setting.value && options_takes_value(setting.name) && next && strncmp(next, "--", 2) != 0)
    setting.value = *++*words;
  arguments->has_output |= strcmp(setting.name, "output") == 0;
  PUSH(&arguments->pool, Setting, arguments->settings, arguments->count, setting);
}

// Returns a word that is neither an option nor the command or the board, or NULL.
static const char *split(char **words, Arguments *arguments, Error *error) {
  const char *surplus = NULL;
  for (bool plain = false; *words; words++)
    if (plain || **words != '-' || !(*words)[1])
      *(!arguments->command ? &arguments->command
        : !arguments->board ? &arguments->board
                            : &surplus) = *words;
    else if (strcmp(*words, "--") == 0)
      plain = true;
    else if (strcmp(*words, "--help") == 0 || strcmp(*words, "-h") == 0)
      arguments->help = true;
    else if (strcmp(*words, "--version") == 0)
      arguments->version = true;
    else
      take_option(arguments, &words, error);
  return surplus;
}

static void print_help(Pool *pool, FILE *stream) {
  Text options = {.pool = pool};
  options_describe(&options);
  fprintf(stream, "%s%s%s", USAGE, text_string(&options), EPILOGUE);
}

static const char *default_output(Pool *pool, const char *board) {
  const char *name = files_name(board);
  return pool_format(pool, "%.*s.nc", (int)(strlen(name) - strlen(files_suffix(name))), name);
}

static void execute(Arguments *arguments, const char *surplus, Error *error) {
  Command command;
  if (!options_command(arguments->command, &command, error))
    return;
  bool solves = command != COMMAND_CHECK && command != COMMAND_CONVERT;
  boxmom_job *job = boxmom_open(MPI_COMM_WORLD, arguments->board);
  if (!job) {
    error_set(error, STATUS_FAILED, "out of memory");
    return;
  }
  boxmom_set_streams(job, stdout, stderr);
  if (solves)
    boxmom_set_stop_flag(job, process_stop_flag());
  else
    process_release_signals();
  boxmom_status status = BOXMOM_OK;
  for (int64_t k = 0; !status && k < arguments->count; k++)
    status = boxmom_set(job, arguments->settings[k].name, arguments->settings[k].value);
  if (!status && !arguments->board)
    error_set(error, STATUS_BAD_INPUT, "boxmom %s needs a board file; see boxmom --help",
              arguments->command);
  else if (!status && surplus)
    error_set(error, STATUS_BAD_INPUT, "'%.80s' is one word too many; give one board file",
              surplus);
  else if (!status && solves && !arguments->has_output)
    status = boxmom_set(job, "output", default_output(&arguments->pool, arguments->board));
  if (!status && error_free(error))
    status = boxmom_execute(job, arguments->command);
  if (status)
    error_set(error, (Status)status, "%s", boxmom_error(job));
  boxmom_close(job);
}

int main(int argc, char **argv) {
  bool speaks = process_start() == 0;
  Arguments arguments = {0};
  Error error = {0};
  const char *surplus = split(argv + (argc > 0), &arguments, &error);
  if (arguments.help || (arguments.command && strcmp(arguments.command, "help") == 0)) {
    if (speaks)
      print_help(&arguments.pool, stdout);
  } else if (arguments.version) {
    if (speaks)
      printf("boxmom %s\n", boxmom_version());
  } else if (!arguments.command) {
    if (speaks && error_free(&error))
      print_help(&arguments.pool, stderr);
    error_set(&error, STATUS_BAD_INPUT, "no command was given");
  } else if (pool_check(&arguments.pool, &error) && error_free(&error) &&
             process_check_launch(&speaks, &error)) {
    execute(&arguments, surplus, &error);
  }
  if (speaks && !error_free(&error)) {
    Text message = {.pool = &arguments.pool};
    text_append_plain(&message, error.text);
    fprintf(stderr, "%s\n", arguments.pool.failed ? "out of memory" : text_string(&message));
  }
  pool_free(&arguments.pool);
  process_end();
  return (int)error.status;
}
