import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../../activities/index.js';

/** Posts a task's ending to its `callback_url`. It is a separate workflow, so that a dead receiver delays no task. */
export async function notifyController(taskId: string): Promise<void> {
  await proxyActivities<Activities>({
    summary: 'Post the ending to the callback URL',
    startToCloseTimeout: '1 minute',
    heartbeatTimeout: '10 seconds',
    retry: { initialInterval: '1 second', maximumInterval: '5 minutes' },
  }).postEnding(taskId);
}
