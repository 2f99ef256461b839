// Process 1 of an agent's pod: runs its arguments as a program, passes signals to it, reaps orphans and exits as it does.
// tini does the same, but would show the token in /proc/1/environ.
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hide-process.h"

int main(int argc, char **argv) {
  if (argc < 2) return 2;
  hide_process();

  sigset_t all, inherited;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &inherited);
  pid_t runner = fork();
  if (runner < 0) fail("[longhaul] fork");
  if (runner == 0) {
    sigprocmask(SIG_SETMASK, &inherited, NULL);
    execv(argv[1], argv + 1);
    fail(argv[1]);
  }

  for (;;) {
    int received = sigwaitinfo(&all, NULL);
    if (received > 0 && received != SIGCHLD) kill(runner, received);
    int status;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
      if (ended == runner) return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
  }
}
