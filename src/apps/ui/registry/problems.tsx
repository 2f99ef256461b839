import type { VNode } from 'preact';
import type { ServiceHealth } from '../../../contract/api/dashboard.js';
import { useResource } from '../lib/resource.js';
import { Badge, Status } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Callout } from '../parts/page.js';
import type { Entry } from './kinds.js';

/** A problem or a warning as a sentence. The API starts each with its field's path. */
export function describeProblem(line: string): string {
  const text = line.slice(line.indexOf(': ') + 2);
  return text.startsWith("'") ? `Among its secrets, ${text}.` : `It ${text}.`;
}

export function Broken(): VNode {
  return (
    <Badge tone="bad">
      <Icon name="warn" />
      Broken
    </Badge>
  );
}

export function Problems({ entry: { problems, variable } }: { entry: Entry }): VNode | null {
  if (variable === null) {
    return (
      <Callout tone="warn" icon="warn" title="No task or agent can list this secret">
        <p>
          Its variable would replace one that the system or Longhaul sets. Store it under another name, unless it is
          only for a service or a repository.
        </p>
      </Callout>
    );
  }
  if (problems.length === 0) return null;
  return (
    <Callout tone="bad" icon="warn" title="Tasks that need this are refused">
      {problems.map((problem) => (
        <p key={problem}>{describeProblem(problem)}</p>
      ))}
    </Callout>
  );
}

export function Health({ slug }: { slug: string }): VNode {
  const { data, error } = useResource<ServiceHealth>(`/services/${slug}/health`, ['registry']);
  if (!data) return <small>{error ? 'Unknown' : 'Checking…'}</small>;
  return (
    <>
      <Status status={data.status} />
      {data.error && <small class="wrapped">{data.error}</small>}
    </>
  );
}
