// The agent runs as the same user as the runner and its process 1, which both hold the task's token.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

extern char **environ;

static void fail(const char *what) {
  perror(what);
  exit(1);
}

// Keeps this process's memory and variables from other processes of its user, until it starts another program.
static void hide_process(void) {
  if (prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) != 0) fail("[longhaul] prctl");

  // gVisor shows /proc/PID/environ even so. That file is the memory in which the variables arrived, so they move out.
  for (char **variable = environ; *variable; variable++) {
    char *original = *variable;
    char *copy = strdup(original);
    if (!copy) fail("[longhaul] strdup");
    *variable = copy;
    memset(original, 0, strlen(copy));
  }
}
