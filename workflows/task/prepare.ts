import { condition } from '@temporalio/workflow';
import type { Activities } from '../../activities/index.js';
import type { Reason } from '../../src/contract/api/statuses.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { repeatAfterOutages, tryLocalFirst } from '../activity-calls.js';
import { retryPolicyFor, runStep } from './run-step.js';
import type { Task } from './task.js';

/** Whether and how an attempt may be launched. */
export interface PreLaunchState {
  /** Set if the attempt has ended before its launch. */
  ending: Ending | undefined;
  /** False after a wait or a retry: the launch could then fall to a worker of a release that has no local launch. */
  launchLocally: boolean;
}

export function stateAtAdmission({ inbox, plan }: Task): PreLaunchState {
  return { ending: inbox.ending, launchLocally: plan.launchesLocally === true && plan.hasSlot };
}

async function runPreparation(
  task: Task,
  { launchLocally }: PreLaunchState,
  step: { activity: 'resolveDependencies' | 'assembleBrief'; summary: string; reasonIfItFails: Reason },
): Promise<PreLaunchState> {
  let calls = 0;
  const call = (activities: Activities): Promise<unknown> => {
    calls++;
    return activities[step.activity](task.plan.taskId);
  };
  const { ending } = await runStep(task, step.reasonIfItFails, () =>
    repeatAfterOutages(() => tryLocalFirst(step.summary, call, retryPolicyFor(task.plan))),
  );
  return { ending, launchLocally: launchLocally && calls === 1 };
}

export function resolveDependencies(task: Task, ready: PreLaunchState): Promise<PreLaunchState> {
  return runPreparation(task, ready, {
    activity: 'resolveDependencies',
    summary: 'Resolve dependencies',
    reasonIfItFails: 'dependency_unavailable',
  });
}

export function assembleBrief(task: Task, ready: PreLaunchState): Promise<PreLaunchState> {
  return runPreparation(task, ready, {
    activity: 'assembleBrief',
    summary: 'Assemble the brief',
    reasonIfItFails: 'brief_assembly_failed',
  });
}

/** No timer runs while a task waits in the queue. */
export async function awaitSlot({ inbox, plan, view }: Task, ready: PreLaunchState): Promise<PreLaunchState> {
  if (plan.hasSlot || inbox.slotGranted) return ready;
  view.show({ message: 'Waiting for a free slot.' });
  await condition(() => inbox.slotGranted || inbox.hasEnding);
  return { ending: inbox.ending, launchLocally: false };
}
