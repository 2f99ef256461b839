import { StepError } from '../../contract/workflow/errors.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { AttemptLocation, Runtime } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { findWarmPod } from './store.js';

export function runtimeOf({ runtimes }: Deps<'runtimes'>, spec: TaskSpec): Runtime {
  const runtime = runtimes[spec.runtime];
  if (!runtime) throw new StepError('RuntimeUnavailableError', `This worker has no '${spec.runtime}' runtime.`);
  return runtime;
}

/** An attempt's runtime and its place there. A warm pod's name does not follow from the attempt, so it is looked up. */
export async function locateAttempt(
  deps: Deps<'db' | 'runtimes'>,
  spec: TaskSpec,
  { taskId, attempt }: AttemptRef,
): Promise<{ runtime: Runtime; place: AttemptLocation }> {
  const warmPod = spec.hasWarmPool ? (await findWarmPod(deps.db, { taskId, attempt }))?.name : undefined;
  return { runtime: runtimeOf(deps, spec), place: { taskId, attempt, namespace: spec.namespace, warmPod } };
}
