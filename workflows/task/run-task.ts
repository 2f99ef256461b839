import { CancellationScope } from '@temporalio/workflow';
import type { TaskResult } from '../../src/contract/api/record.js';
import type { TaskRequest } from '../../src/contract/api/request.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { admit } from './admit.js';
import { awaitCallback, awaitStart } from './await-agent.js';
import { firstAttempt, planRetry, type Attempt } from './decide.js';
import { explain, notRetriedEnding } from './explain.js';
import { cleanUp, closeWorkflow, recordEnding, startControllerNotification } from './finish.js';
import { Inbox } from './inbox.js';
import { launchAgent } from './launch.js';
import { park, type Parking } from './park.js';
import { assembleBrief, awaitSlot, resolveDependencies, stateAtAdmission, type PreLaunchState } from './prepare.js';
import type { Reset } from '../interceptors/reset.js';
import { backOff, recordFailedAttempt } from './retry.js';
import { stopAgent, stopForCertain } from './stop.js';
import type { Task } from './task.js';

/** One task, from its request to its ending. */
export function runTask(request: TaskRequest, reset?: Reset): Promise<TaskResult> {
  // The inbox collects signals and a cancel from the first moment, and keeps the first ending among them.
  const inbox = new Inbox();

  return CancellationScope.nonCancellable(async () => {
    const admission = await admit(request, reset, inbox);
    if ('record' in admission) return closeWorkflow(admission.record, inbox);
    const { task } = admission;

    const ending = task.plan.ending ?? (await runAttempts(task));

    const record = await recordEnding(task, ending);
    await Promise.all([cleanUp(task), startControllerNotification(task)]);
    return closeWorkflow(record, inbox);
  });
}

async function runAttempts(task: Task): Promise<Ending> {
  let attempt = firstAttempt(task.plan);
  let ready = await prepare(task);

  for (;;) {
    const outcome = await runAttempt(task, attempt, ready);
    if ('agentStartedAt' in outcome) {
      const next = await park(task, attempt, outcome);
      if ('reason' in next) return explain(task.plan, attempt.memory, next);
      [attempt, ready] = [next, { ending: undefined, launchLocally: false }];
      continue;
    }

    const ending = explain(task.plan, attempt.memory, outcome);
    const retry = planRetry(task.plan, attempt, ending);
    if (!retry) return ending;

    await recordFailedAttempt(task, attempt, ending);
    if (!(await stopForCertain(task, attempt))) return notRetriedEnding(ending);
    attempt = retry.attempt;
    ready = await backOff(task, retry, ready);
  }
}

async function prepare(task: Task): Promise<PreLaunchState> {
  const admitted = stateAtAdmission(task);
  if (admitted.ending) return admitted;
  const resolved = await resolveDependencies(task, admitted);
  if (resolved.ending) return resolved;
  const briefed = await assembleBrief(task, resolved);
  if (briefed.ending) return briefed;
  return awaitSlot(task, briefed);
}

async function runAttempt(task: Task, attempt: Attempt, ready: PreLaunchState): Promise<Ending | Parking> {
  if (ready.ending) return attempt.wasLaunched ? stopAgent(task, attempt, ready.ending) : ready.ending;

  const launch = await launchAgent(task, attempt, ready);
  if (launch.ending) return stopAgent(task, attempt, launch.ending);
  const start = await awaitStart(task, attempt);
  if (start.ending) return stopAgent(task, attempt, start.ending);

  const outcome = await awaitCallback(task, attempt, start.startedAt);
  return 'agentStartedAt' in outcome ? outcome : stopAgent(task, attempt, outcome);
}
