import type { AllDeps } from '../src/features/deps.js';
import { asActivity } from './as-activity.js';
import { createTaskActivities, type TaskActivities } from './task/index.js';
import { createTriggerActivities, type TriggerActivities } from './trigger/index.js';
import { createWebhookActivities, type WebhookActivities } from './webhook/index.js';

/** Frozen: running workflows depend on these names, arguments and results. Every activity can run twice. */
export type Activities = TaskActivities & TriggerActivities & WebhookActivities;

export function createActivities(deps: AllDeps): Activities {
  const activities: Activities = {
    ...createTaskActivities(deps),
    ...createTriggerActivities(deps),
    ...createWebhookActivities(deps),
  };
  const entries = Object.entries(activities) as [string, (...args: unknown[]) => Promise<unknown>][];
  return Object.fromEntries(entries.map(([name, run]) => [name, asActivity(run)])) as unknown as Activities;
}
