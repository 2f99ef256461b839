import type { Services } from '../../src/features/services.js';
import { attemptDelivery, type DeliveryStep } from '../../src/features/webhooks/deliver.js';
import { retryIfHostBusy } from './host-busy.js';

export interface WebhookActivities {
  attemptDelivery: (deliveryId: string) => Promise<DeliveryStep>;
}

export function createWebhookActivities(services: Services): WebhookActivities {
  return { attemptDelivery: (deliveryId) => attemptDelivery(services, deliveryId).catch(retryIfHostBusy) };
}
