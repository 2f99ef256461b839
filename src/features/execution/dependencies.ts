import type { Db } from '../../platform/db/schema.js';
import { checkServices } from '../registry/dependencies.js';
import { specOf } from '../tasks/spec.js';
import { requireTask } from '../tasks/store/reads.js';

/** Checks the task's services, and returns only their names: their variables may be secret, and are read at the launch. */
export async function resolveDependencies(db: Db, taskId: string): Promise<string[]> {
  const task = await requireTask(db, taskId);
  const { services } = specOf(task);
  // This runs again if a worker dies after the launch, and must then not fail a task whose agent is working.
  if (task.attempt === 0) await checkServices(db, services);
  return services;
}
