// A reset in Temporal makes a new run from the start of an old run's history, and repeats the signals that came after.
// Those steps and signals belong to an agent that is gone, or soon will be. So a run that was reset does nothing more
// than continue as new, and the next run takes the task over with a clean history.
import {
  CancellationScope,
  continueAsNew,
  patched,
  Trigger,
  workflowInfo,
  type WorkflowInterceptors,
} from '@temporalio/workflow';
import { RUN_TASK } from '../../src/contract/workflow/names.js';

/** The second argument of the run that follows a reset. */
export interface Reset {
  resetRunId: string;
}

/** False while the copied history is replayed, because the patch's marker stands where the copy ends. */
function isPastReset(): boolean {
  const { runId, originalExecutionRunId, unsafe } = workflowInfo();
  return (unsafe.isReplaying || runId !== originalExecutionRunId) && patched('continue-after-reset');
}

export function continueAfterReset(): WorkflowInterceptors {
  if (workflowInfo().workflowType !== RUN_TASK) return {};
  let reset: Trigger<void> | undefined;
  const continueWith = (request: unknown): Promise<never> =>
    continueAsNew(request, { resetRunId: workflowInfo().originalExecutionRunId } satisfies Reset);

  return {
    inbound: [
      {
        execute(input, next): Promise<unknown> {
          const [request] = input.args;
          if (isPastReset()) return continueWith(request);
          const wasReset = CancellationScope.nonCancellable(async () => {
            await (reset = new Trigger<void>());
            return continueWith(request);
          });
          return Promise.race([next(input), wasReset]);
        },
      },
    ],
    internals: [
      {
        activate(input, next): void {
          // The workflow's code is not given what woke it, so it takes no further step.
          if (reset && isPastReset()) reset.resolve();
          else next(input);
        },
      },
    ],
  };
}
