import { ApplicationFailure, sleep } from '@temporalio/workflow';
import type { DeliveryStep } from '../../src/features/webhooks/deliver.js';
import { remote } from '../activity-calls.js';

/** A worker's clock may be behind Temporal's, and must not make a workflow spin. */
const SHORTEST_WAIT_MS = 100;

/** One notification, from its first attempt to its last. Its record decides when each is due. */
export async function deliverWebhook(deliveryId: string): Promise<DeliveryStep> {
  const retry = { initialInterval: '1 second', maximumInterval: '30 seconds' } as const;
  for (;;) {
    const step = await remote('Post the notification', { retry }).attemptDelivery(deliveryId);
    if ('until' in step) {
      await sleep(Math.max(step.until - Date.now(), SHORTEST_WAIT_MS), { summary: 'Until the next attempt' });
    } else if (step.outcome === 'failed') {
      throw ApplicationFailure.nonRetryable('The receiver did not take the notification.', 'DeliveryFailed', step);
    } else return step;
  }
}
