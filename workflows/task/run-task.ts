import { CancellationScope } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import type { TaskRequest } from '../../src/contract/api/request.js';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { awaitEnding, awaitSlot } from './await.js';
import { assembleBrief, launchAgent, resolveDependencies } from './dispatch.js';
import { cleanUp, conclude, recordEnding, tellController } from './finish.js';
import { Inbox } from './inbox.js';
import { prepareRetry, stopAgent } from './retry.js';
import { admit, type Task } from './task.js';

/** One task, from its request to its ending. */
export function runTask(request: TaskRequest): Promise<TaskRecord> {
  // Signals and a cancel land in the inbox from the first moment. The first ending there wins.
  const inbox = new Inbox();

  return CancellationScope.nonCancellable(async () => {
    const admission = await admit(request, inbox);
    if ('record' in admission) return conclude(admission.record, inbox);
    const { task } = admission;

    const ending = task.plan.ending ?? (await work(task));

    const record = await recordEnding(task, ending);
    await Promise.all([cleanUp(task), tellController(task)]);
    return conclude(record, inbox);
  });
}

/** Up to the launch, each step does nothing once the task has an ending, and a step that fails is that ending. */
async function work(task: Task): Promise<Ending> {
  await resolveDependencies(task);
  await assembleBrief(task);
  await awaitSlot(task);

  for (;;) {
    await launchAgent(task);
    // Sleeps until the callback, the deadline, a cancel, or news of the pod.
    await awaitEnding(task);
    const ending = await stopAgent(task);
    const last = await prepareRetry(task, ending);
    if (last) return last;
  }
}
