import type { Port } from '../../contract/api/registry.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { Db } from '../../platform/db/schema.js';
import { findEntries, findEntry, type Entry } from './entries.js';
import { runHealthCheck } from './health.js';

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
    (slug) => `The service '${slug}' is not registered; add it with PUT /api/v1/services/${slug}.`,
  );
  throw new StepError('DependencyError', issues.join(' '));
}

async function findProblem(db: Db, { slug, body }: Entry<'services'>): Promise<string | undefined> {
  const type = await findEntry(db, 'service_types', body.type ?? slug);
  if (body.type && !type) return `has the unknown type '${body.type}'`;
  const supplied = { ...body.env, ...body.secret_env };
  const missingVariables = type?.body.required_env.filter((name) => !Object.hasOwn(supplied, name)) ?? [];
  if (missingVariables.length > 0) return `does not supply ${missingVariables.join(', ')}`;
  const secretNames = Object.values(body.secret_env ?? {});
  const secrets = await findEntries(db, 'secrets', secretNames);
  const missingSecret = secretNames.find((name) => !secrets.has(name));
  if (missingSecret) return `needs the secret '${missingSecret}', which is not stored`;
  const problem = await runHealthCheck(body);
  return problem && `is unhealthy: ${problem}`;
}

/** Throws a `DependencyError` that names each missing, incomplete or unhealthy service. */
export async function checkServices(db: Db, slugs: string[]): Promise<void> {
  const issues = await Promise.all(
    (await requireServices(db, slugs)).map(async (service) => {
      const problem = await findProblem(db, service);
      return problem ? [`The service '${service.slug}' ${problem}.`] : [];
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
