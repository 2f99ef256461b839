import { ApplicationFailure, sleep } from '@temporalio/workflow';
import type { Activities } from '../../activities/index.js';
import { regularActivities } from '../activity-calls.js';

/** Keeps the loop from spinning when a worker's clock is behind Temporal's. */
const MIN_WAIT_MS = 100;

/** One notification, from its first attempt to its last. Its record decides when each is due. */
export async function deliverWebhook(deliveryId: string): ReturnType<Activities['attemptDelivery']> {
  const retry = { initialInterval: '1 second', maximumInterval: '30 seconds' } as const;
  for (;;) {
    const step = await regularActivities('Post the notification', { retry }).attemptDelivery(deliveryId);
    if ('until' in step) {
      await sleep(Math.max(step.until - Date.now(), MIN_WAIT_MS), { summary: 'Until the next attempt' });
    } else if (step.outcome === 'failed') {
      throw ApplicationFailure.nonRetryable('The receiver did not take the notification.', 'DeliveryFailed', step);
    } else return step;
  }
}
