import type { AttemptRef, Observation } from '../src/contract/workflow/progress.js';
import { inspectAgent } from '../src/features/execution/stop.js';
import type { WorkerServices } from '../src/features/services.js';
import { step } from './step.js';
import { createAdmitTask } from './task/admit-task.js';
import { createAssembleBrief } from './task/assemble-brief.js';
import { createCleanUp } from './task/clean-up.js';
import { createLaunchAgent } from './task/launch-agent.js';
import { createPostEnding } from './task/post-ending.js';
import { createRecordActivities, type RecordActivities } from './task/record.js';
import { createResolveDependencies } from './task/resolve-dependencies.js';
import { createStopAgent } from './task/stop-agent.js';
import { createTriggerActivities, type TriggerActivities } from './trigger/index.js';
import { createWebhookActivities, type WebhookActivities } from './webhook/index.js';

export interface Activities extends RecordActivities, TriggerActivities, WebhookActivities {
  admitTask: ReturnType<typeof createAdmitTask>;
  resolveDependencies: ReturnType<typeof createResolveDependencies>;
  assembleBrief: ReturnType<typeof createAssembleBrief>;
  launchAgent: ReturnType<typeof createLaunchAgent>;
  inspectAgent: (ref: AttemptRef) => Promise<Observation | null>;
  stopAgent: ReturnType<typeof createStopAgent>;
  cleanUp: ReturnType<typeof createCleanUp>;
  postEnding: ReturnType<typeof createPostEnding>;
}

/** Every one of these can run twice. */
export function createActivities(services: WorkerServices): Activities {
  const activities: Activities = {
    admitTask: createAdmitTask(services),
    resolveDependencies: createResolveDependencies(services),
    assembleBrief: createAssembleBrief(services),
    launchAgent: createLaunchAgent(services),
    inspectAgent: (ref) => inspectAgent(services, ref),
    stopAgent: createStopAgent(services),
    cleanUp: createCleanUp(services),
    postEnding: createPostEnding(services),
    ...createRecordActivities(services),
    ...createTriggerActivities(services),
    ...createWebhookActivities(services),
  };
  const entries = Object.entries(activities) as [string, (...args: unknown[]) => Promise<unknown>][];
  return Object.fromEntries(entries.map(([name, work]) => [name, step(work)])) as unknown as Activities;
}
