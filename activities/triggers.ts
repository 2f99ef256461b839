import type { Services } from '../src/tasks/services.js';

export interface TriggerActivities {}

export function createTriggerActivities(_services: Services): TriggerActivities {
  return {};
}
