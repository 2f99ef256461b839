import { parseQuantity } from '../../lib/quantities.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { Entry } from '../registry/entries.js';
import { variableIssues } from '../registry/secret-variables.js';

/** Each secret must become a variable of its own, which the runtime can set. */
export function secretIssues(secrets: Entry<'secrets'>[], runtime: TaskSpec['runtime']): string[] {
  const inCluster = runtime === 'local' ? secrets.filter(({ body }) => body.secret_key_ref) : [];
  return [
    ...variableIssues(secrets.map(({ slug }) => slug)),
    ...inCluster.map(({ slug }) => `'${slug}' is held by a cluster, which the local runtime cannot read`),
  ].map((issue) => `secrets: ${issue}`);
}

export function oomRetryIssues({ retryOnOom, resources }: TaskSpec): string[] {
  if (!retryOnOom) return [];
  if (!resources.memory) return ["retry_on_oom: needs 'resources.memory' to start from"];
  if ((parseQuantity(retryOnOom.maxMemory) ?? 0) < (parseQuantity(resources.memory) ?? 0))
    return ["retry_on_oom.max_memory: must be at least 'resources.memory'"];
  return [];
}
