import type { Services } from '../src/tasks/services.js';

export interface WebhookActivities {}

export function createWebhookActivities(_services: Services): WebhookActivities {
  return {};
}
