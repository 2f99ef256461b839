import { attemptDelivery, type DeliveryDeps, type DeliveryStep } from '../../src/features/webhooks/deliver.js';
import { retryIfHostBusy } from './host-busy.js';

export interface WebhookActivities {
  attemptDelivery: (deliveryId: string) => Promise<DeliveryStep>;
}

export function createWebhookActivities(deps: DeliveryDeps): WebhookActivities {
  return { attemptDelivery: (deliveryId) => attemptDelivery(deps, deliveryId).catch(retryIfHostBusy) };
}
