import type { Services } from '../src/tasks/services.js';
import { attemptDelivery, type DeliveryStep } from '../src/webhooks/deliver.js';
import { retryIfNoTurn } from './webhook-turns.js';

export interface WebhookActivities {
  attemptDelivery: (deliveryId: string) => Promise<DeliveryStep>;
}

export function createWebhookActivities(services: Services): WebhookActivities {
  return { attemptDelivery: (deliveryId) => attemptDelivery(services, deliveryId).catch(retryIfNoTurn) };
}
