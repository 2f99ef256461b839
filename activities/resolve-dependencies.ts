import { checkServices } from '../src/registry/dependencies.js';
import { requireTask, specOf } from '../src/tasks/rows.js';
import type { Services } from '../src/tasks/services.js';

/** Returns only the services' names: their variables may be secret, and are read at the launch. */
export function createResolveDependencies({ db }: Services): (taskId: string) => Promise<string[]> {
  return async (taskId) => {
    const { services } = specOf(await requireTask(db, taskId));
    await checkServices(db, services);
    return services;
  };
}
