import { sleep } from '@temporalio/workflow';
import type { Activities } from '../../activities/index.js';
import type { Ending, LaunchRequest } from '../../src/contract/workflow/progress.js';
import {
  applicationFailureIn,
  hasType,
  regularActivities,
  repeatAfterOutages,
  RETRY_FOREVER,
  RUN_TO_COMPLETION,
  tryLocalFirst,
} from '../activity-calls.js';
import { timeLeftMs } from './deadlines.js';
import type { Attempt } from './decide.js';
import type { PreLaunchState } from './prepare.js';
import { retryPolicyFor, runStep } from './run-step.js';
import { refOf, type Task } from './task.js';

/** Why a try launched nothing, although nothing is wrong with the task. */
interface Wait {
  message: string;
  summary: string;
  /** How long it lasts, where that is known. Otherwise Temporal's retries do the waiting, which adds no history. */
  milliseconds?: number;
}

const POD_RATE_LIMIT: Wait = {
  message: 'Waiting for its turn to create a pod.',
  summary: 'Wait for its turn to create a pod',
};

/** Tries to launch until the agent exists, waiting out the limit on new pods and a full quota. */
export function launchAgent(
  task: Task,
  attempt: Attempt,
  { launchLocally }: PreLaunchState,
): Promise<{ ending: Ending | undefined }> {
  return runStep(task, 'launch_failed', async () => {
    let wait: Wait | undefined;
    for (;;) {
      wait = await repeatAfterOutages((isRepeat) =>
        tryLaunch(task, attempt, wait, launchLocally && !wait && !isRepeat),
      );
      if (!wait) break;
      task.view.show({ message: wait.message });
      if (wait.milliseconds) await sleep(wait.milliseconds, { summary: wait.summary });
    }
    task.view.show({ status: 'provisioning', message: null, attempt: attempt.number });
  });
}

/** Returns what to wait for, or nothing once the agent is launched. */
async function tryLaunch(
  task: Task,
  attempt: Attempt,
  lastWait: Wait | undefined,
  locally: boolean,
): Promise<Wait | undefined> {
  // `hadTurn` says that this launch has waited once, so the rate limit for retries applies. Its name is frozen.
  const request: LaunchRequest = { ...refOf(task, attempt), memory: attempt.memory, hadTurn: lastWait && true };
  if (attempt.usedMs) request.timeoutSeconds = Math.ceil(timeLeftMs(task.plan, attempt) / 1000);
  const launch = (activities: Activities): ReturnType<Activities['launchAgent']> => activities.launchAgent(request);
  const { summary, retry } =
    lastWait && !lastWait.milliseconds
      ? { summary: `${lastWait.summary}, then launch`, retry: RETRY_FOREVER }
      : {
          summary: attempt.number === 1 ? 'Launch the agent' : `Launch the agent, attempt ${attempt.number}`,
          retry: retryPolicyFor(task.plan, 'QuotaFullError', 'PodPaceError'),
        };
  try {
    const delay = await (locally
      ? tryLocalFirst(summary, launch, retry, RUN_TO_COMPLETION)
      : launch(regularActivities(summary, { retry })));
    return delay ? { ...POD_RATE_LIMIT, milliseconds: delay.waitMs } : undefined;
  } catch (error) {
    if (hasType(error, 'PodPaceError')) return POD_RATE_LIMIT;
    if (!hasType(error, 'QuotaFullError')) throw error;
    const message = `Waiting for room in the quota: ${applicationFailureIn(error)?.message}`;
    return { message, summary: 'Wait for room in the quota' };
  }
}
