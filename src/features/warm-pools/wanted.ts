import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { StepError } from '../../contract/workflow/errors.js';
import { describeError } from '../../lib/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { LaunchSpec } from '../../platform/runtimes/runtime.js';
import { gatherVariables } from '../launch-config/credentials.js';
import { podShapeOf } from '../launch-config/describe-launch.js';
import { provisionsOf } from '../registry/dependencies.js';
import { findEntries } from '../registry/entries.js';
import type { Services } from '../services.js';
import { resolveTask, type ResolvedTask } from '../submission/resolve.js';
import { compatibilityHash, startVariables } from './compatibility.js';
import { fullQuotaName } from './names.js';

const DEFAULT_IDLE_SECONDS = 900;

export interface Pool {
  agent: string;
  size: number;
  fit: string;
  /** The pod of a task that overrides nothing, without anything of a task. */
  launch: LaunchSpec;
}

/** An agent is in use for a while after it is defined, after each task is submitted to it, and while one waits. */
async function isInUse(db: Db, agent: string, definedAt: Date | null, idleSeconds: number): Promise<boolean> {
  const { rows } = await sql<{ in_use: boolean }>`
    select greatest(${definedAt}::timestamptz, (select created_at from tasks where agent = ${agent} order by seq desc limit 1))
      > now() - make_interval(secs => ${idleSeconds})
      or exists (select from tasks where slot = 'waiting' and agent = ${agent}) as in_use`.execute(db);
  return rows[0]?.in_use === true;
}

/** Some secrets reach only a pod that is made for its task, so no task would fit the pool. */
async function refuseStartSecrets(services: Services, { spec, program }: ResolvedTask): Promise<void> {
  const gathered = await gatherVariables(services, spec, program).catch((error: unknown) => {
    // A key that the agent lacks may come with each task.
    if (!(error instanceof StepError)) throw error;
  });
  const held = Object.keys(gathered?.secrets.refs ?? {});
  if (held.length > 0)
    throw new StepError('ConfigError', `${held.join(', ')}: a warm pod cannot get a secret_key_ref; store a value.`);
  const early = Object.keys(startVariables(gathered?.secrets.values ?? {}));
  if (early.length > 0)
    throw new StepError('ConfigError', `${early.join(', ')}: a warm pod would need this secret before it has a task.`);
}

async function describePool(services: Services, agent: string, size: number): Promise<Pool[]> {
  const { db, settings } = services;
  const resolved = await resolveTask(services, parseTaskRequest({ agent, instructions: 'none' }));
  const { spec, program } = resolved;
  const tasksNeedTheRoom = await db
    .selectFrom('paces')
    .select('name')
    .where('name', '=', fullQuotaName(spec.namespace))
    .where('next_at', '>', sql<Date>`now()`)
    .executeTakeFirst();
  if (!spec.hasWarmPool || tasksNeedTheRoom) return [];
  await refuseStartSecrets(services, resolved);
  const provisions = await provisionsOf(db, spec.services);
  const launch: LaunchSpec = {
    ...podShapeOf(settings, spec, { ports: provisions.ports }),
    taskId: '',
    attempt: 0,
    agent,
    env: startVariables({ ...provisions.env, ...program.env }),
    secretEnv: {},
    secretRefs: {},
    timeoutSeconds: Infinity,
  };
  return [{ agent, size, launch, fit: compatibilityHash(settings, resolved.agent?.version ?? null, launch) }];
}

/** The pools that should exist now. An agent that cannot run has none, and keeps no other from having its own. */
export async function wantedPools(services: Services): Promise<Pool[]> {
  const { db, log } = services;
  const pools: Pool[] = [];
  for (const { slug, body, created_at } of (await findEntries(db, 'agents')).values()) {
    const { size = 0, idle_seconds = DEFAULT_IDLE_SECONDS } = body.warm_pool ?? {};
    if (size === 0 || !(await isInUse(db, slug, created_at, idle_seconds))) continue;
    try {
      pools.push(...(await describePool(services, slug, size)));
    } catch (error) {
      if (!(error instanceof ApiError || error instanceof StepError)) throw error;
      const issues = error instanceof ApiError ? error.details.validationErrors?.join('; ') : undefined;
      log.warn({ agent: slug, error: issues ?? describeError(error) }, 'The agent cannot have its warm pool');
    }
  }
  return pools;
}
