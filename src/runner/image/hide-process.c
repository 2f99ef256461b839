// A Node addon that hides the process that loads it. Node itself cannot call prctl.
#include "hide-process.h"

void *napi_register_module_v1(void *env, void *exports) {
  (void)env;
  hide_process();
  return exports;
}
