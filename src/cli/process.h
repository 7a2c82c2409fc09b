// What belongs to the program and not to the library: signals, and the start and end of MPI.
#pragma once

#include "support/error.h"

#include <signal.h>

// Returns this process's rank. From here on, SIGUSR1, SIGTERM and SIGINT only raise the stop flag.
int process_start(void);
// Fails if srun's tasks have not become one MPI job. All may then be rank 0, so `speaks` is
// corrected.
bool process_check_launch(bool *speaks, Error *error);
void process_end(void);

const volatile sig_atomic_t *process_stop_flag(void);
// For commands with nothing to save: lets those signals end the process again.
void process_release_signals(void);
