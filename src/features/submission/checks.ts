import { envName } from '../../contract/api/fields.js';
import { parseQuantity } from '../../lib/quantities.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { Entry } from '../registry/entries.js';
import { variableFor } from '../registry/secrets.js';

/** Each secret must become a variable of its own, which the runtime can set. */
export function secretIssues(secrets: Entry<'secrets'>[], runtime: TaskSpec['runtime']): string[] {
  const issues: string[] = [];
  const slugByVariable = new Map<string, string>();
  for (const { slug, body } of secrets) {
    const variable = variableFor(slug);
    const other = slugByVariable.get(variable);
    if (other) issues.push(`secrets: '${other}' and '${slug}' would both become ${variable}`);
    slugByVariable.set(variable, slug);
    if (!envName.safeParse(variable).success)
      issues.push(`secrets: '${slug}' would become ${variable}, a variable that cannot be set`);
    if (body.secret_key_ref && runtime === 'local')
      issues.push(`secrets: '${slug}' is held by a cluster, which the local runtime cannot read`);
  }
  return issues;
}

export function oomRetryIssues({ retryOnOom, resources }: TaskSpec): string[] {
  if (!retryOnOom) return [];
  if (!resources.memory) return ["retry_on_oom: needs 'resources.memory' to start from"];
  if ((parseQuantity(retryOnOom.maxMemory) ?? 0) < (parseQuantity(resources.memory) ?? 0))
    return ["retry_on_oom.max_memory: must be at least 'resources.memory'"];
  return [];
}
