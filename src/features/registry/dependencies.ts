import type { Port } from '../../contract/api/registry.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { Db } from '../../platform/db/schema.js';
import { loadCatalog } from './catalog.js';
import { findEntries, type Entry } from './entries.js';
import { runHealthCheck } from './health.js';
import { faultsOf } from './problems.js';

/** What services add to an agent's runtime spec. */
export interface Provisions {
  env: Record<string, string>;
  /** Variable name → secret name. */
  secretEnv: Record<string, string>;
  ports: Port[];
}

async function requireServices(db: Db, slugs: string[]): Promise<Entry<'services'>[]> {
  const entries = await findEntries(db, 'services', slugs);
  const missing = slugs.filter((slug) => !entries.has(slug));
  if (missing.length === 0) return slugs.flatMap((slug) => entries.get(slug) ?? []);
  const issues = missing.map(
    (slug) =>
      `The service '${slug}' is not registered; add a service of that name, or use an agent that does not need it.`,
  );
  throw new StepError('DependencyError', issues.join(' '));
}

/** Throws a `DependencyError` that names each missing, incomplete or unhealthy service. */
export async function checkServices(db: Db, slugs: string[]): Promise<void> {
  if (slugs.length === 0) return;
  const services = await requireServices(db, slugs);
  const catalog = await loadCatalog(db);
  const issues = await Promise.all(
    services.map(async ({ slug, body }) => {
      const [fault] = faultsOf(catalog, { kind: 'services', slug, body });
      if (fault) return [`The service '${slug}' ${fault.text}.`];
      const error = await runHealthCheck(body);
      return error ? [`The service '${slug}' is unhealthy: ${error}.`] : [];
    }),
  );
  if (issues.flat().length > 0) throw new StepError('DependencyError', issues.flat().join(' '));
}

export async function serviceEnvAndPorts(db: Db, slugs: string[]): Promise<Provisions> {
  const bodies = (await requireServices(db, slugs)).map(({ body }) => body);
  return {
    env: Object.fromEntries(bodies.flatMap((body) => Object.entries(body.env ?? {}))),
    secretEnv: Object.fromEntries(bodies.flatMap((body) => Object.entries(body.secret_env ?? {}))),
    ports: bodies.flatMap((body) => body.ports ?? []),
  };
}
