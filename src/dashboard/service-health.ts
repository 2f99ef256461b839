import type { ServiceHealth } from '../contract/dashboard.js';
import { Refusal } from '../contract/errors.js';
import type { Db } from '../db/schema.js';
import { findEntry } from '../registry/entries.js';
import { healthProblem } from '../registry/health.js';

/** Runs the check that a task which needs the service would run. */
export async function checkService(db: Db, slug: string): Promise<ServiceHealth> {
  const service = await findEntry(db, 'services', slug);
  if (!service) throw new Refusal(404, `There is no service '${slug}'.`);
  if (!service.body.health_check) return { status: 'unchecked', error: null };
  const error = await healthProblem(service.body);
  return error === undefined ? { status: 'healthy', error: null } : { status: 'unhealthy', error };
}
