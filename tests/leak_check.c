// Part of sanitized builds only. MPI leaks as it starts and ends, from plug-ins that it unloads
// and that no suppression can name. So leaks are looked for in between.
#include <mpi.h>
#include <sanitizer/lsan_interface.h>

int MPI_Init(int *argc, char ***argv) {
  __lsan_disable();
  int status = PMPI_Init(argc, argv);
  __lsan_enable();
  return status;
}

int MPI_Finalize(void) {
  __lsan_do_leak_check(); // replaces the check at exit
  return PMPI_Finalize();
}

// MPI's own threads are not covered by __lsan_disable, and glibc's newlocale leaks LOCPATH.
__attribute__((visibility("default"))) const char *
__lsan_default_suppressions(void) { // NOLINT(bugprone-reserved-identifier)
  return "leak:libpmix\nleak:libevent\nleak:libopen-pal\nleak:/mca_\nleak:argz_add_sep\n";
}
