import type { ServiceHealth } from '../../contract/api/dashboard.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Db } from '../../platform/db/schema.js';
import { findEntry } from '../registry/entries.js';
import { healthProblem } from '../registry/health.js';

/** Runs the check that a task which needs the service would run. */
export async function checkService(db: Db, slug: string): Promise<ServiceHealth> {
  const service = await findEntry(db, 'services', slug);
  if (!service) throw new ApiError('not_found', `There is no service '${slug}'.`);
  if (!service.body.health_check) return { status: 'unchecked', error: null };
  const error = await healthProblem(service.body);
  return error === undefined ? { status: 'healthy', error: null } : { status: 'unhealthy', error };
}
