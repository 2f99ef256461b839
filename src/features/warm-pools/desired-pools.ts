import { ApiError } from '../../contract/api/errors.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { StepError } from '../../contract/workflow/errors.js';
import { describeError } from '../../lib/errors.js';
import { isThrottlePaused } from '../../platform/db/pace.js';
import type { PodTemplate } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { gatherVariables } from '../launch-config/credentials.js';
import { podShapeOf } from '../launch-config/describe-launch.js';
import { isQueuePaused } from '../queue/store.js';
import { serviceEnvAndPorts } from '../registry/dependencies.js';
import { findEntries } from '../registry/entries.js';
import { resolveTask, type ResolvedTask } from '../submission/resolve.js';
import { compatibilityHash, startVariables } from './compatibility.js';
import { fullQuotaThrottle } from './names.js';
import { isAgentInUse } from './queries.js';

const DEFAULT_IDLE_SECONDS = 900;

export type PoolDeps = Deps<'db' | 'keyring' | 'settings' | 'log'>;

export interface Pool {
  agent: string;
  size: number;
  compatibility: string;
  /** The pod that a task with no overrides would get, without that task's own variables and secrets. */
  template: PodTemplate;
}

/** Some secrets reach only a pod that is made for its task, so no task could use the pool. */
async function requireNoStartSecrets(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  { spec, program }: ResolvedTask,
): Promise<void> {
  const gathered = await gatherVariables(deps, spec, program).catch((error: unknown) => {
    // A model key that the agent lacks is no error here, since each task may bring its own.
    if (!(error instanceof StepError)) throw error;
  });
  const referenced = Object.keys(gathered?.secrets.refs ?? {});
  if (referenced.length > 0)
    throw new StepError(
      'ConfigError',
      `${referenced.join(', ')}: a warm pod cannot get a secret_key_ref; store a value.`,
    );
  const neededAtStart = Object.keys(startVariables(gathered?.secrets.values ?? {}));
  if (neededAtStart.length > 0)
    throw new StepError(
      'ConfigError',
      `${neededAtStart.join(', ')}: a warm pod would need this secret before it has a task.`,
    );
}

async function describePool(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  agent: string,
  size: number,
): Promise<Pool | undefined> {
  const { db, settings } = deps;
  const resolved = await resolveTask(deps, parseTaskRequest({ agent, instructions: 'none' }));
  const { spec, program } = resolved;
  if (!spec.hasWarmPool || (await isThrottlePaused(db, fullQuotaThrottle(spec.namespace)))) return undefined;
  await requireNoStartSecrets(deps, resolved);
  const provisions = await serviceEnvAndPorts(db, spec.services);
  const template: PodTemplate = {
    ...podShapeOf(settings, spec, { ports: provisions.ports }),
    agent,
    env: startVariables({ ...provisions.env, ...program.env }),
    secretEnv: {},
    secretRefs: {},
  };
  const compatibility = compatibilityHash(settings, resolved.agent?.version ?? null, template);
  return { agent, size, compatibility, template };
}

/** The pools that should exist now. An agent that cannot run gets none, and does not affect the others. */
export async function desiredPools(deps: PoolDeps): Promise<Pool[]> {
  const { db, log } = deps;
  // A drained installation leaves no pod on the nodes, not even an idle one.
  if (await isQueuePaused(db)) return [];
  const pools: Pool[] = [];
  for (const { slug, body, created_at } of (await findEntries(db, 'agents')).values()) {
    const { size = 0, idle_seconds = DEFAULT_IDLE_SECONDS } = body.warm_pool ?? {};
    if (size === 0 || !(await isAgentInUse(db, slug, created_at, idle_seconds))) continue;
    try {
      const pool = await describePool(deps, slug, size);
      if (pool) pools.push(pool);
    } catch (error) {
      if (!(error instanceof ApiError || error instanceof StepError)) throw error;
      const issues = error instanceof ApiError ? error.details.validationErrors?.join('; ') : undefined;
      log.warn({ agent: slug, error: issues ?? describeError(error) }, 'The agent cannot have its warm pool');
    }
  }
  return pools;
}
