import { checkServices } from '../../src/features/registry/dependencies.js';
import type { Services } from '../../src/features/services.js';
import { requireTask, specOf } from '../../src/features/tasks/store.js';

/** Returns only the services' names: their variables may be secret, and are read at the launch. */
export function createResolveDependencies({ db }: Services): (taskId: string) => Promise<string[]> {
  return async (taskId) => {
    const task = await requireTask(db, taskId);
    const { services } = specOf(task);
    // A worker that dies takes its unrecorded steps with it. Their repeat must not fail a task whose agent is at work.
    if (task.attempt === 0) await checkServices(db, services);
    return services;
  };
}
