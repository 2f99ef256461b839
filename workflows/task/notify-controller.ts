import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../../activities/index.js';

/** Tells an outside controller of an ending. It is a workflow of its own, so a dead controller delays no task. */
export async function notifyController(taskId: string): Promise<void> {
  await proxyActivities<Activities>({
    summary: 'Post the ending to the callback URL',
    startToCloseTimeout: '1 minute',
    heartbeatTimeout: '10 seconds',
    retry: { initialInterval: '1 second', maximumInterval: '5 minutes' },
  }).postEnding(taskId);
}
