import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RegistryKind } from '../../../contract/api/registry.js';
import { useDraft } from '../lib/drafts.js';
import { useResource, type Resource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { savedStore } from '../lib/store.js';
import { Select } from '../parts/fields.js';
import type { Entry } from './kinds.js';
import { describeProblem } from './problems.js';

export function useEntries(kind: RegistryKind): Resource<Entry[]> {
  const path = kind === 'skills' ? '/skills?file_contents=false' : `/${kind}`;
  const { data, error } = useResource<Record<RegistryKind, Entry[]>>(path, ['registry']);
  return { data: data?.[kind], error };
}

/** Keeps its choice in the URL's `agent`. */
export function AgentFilter(): VNode {
  const [{ agent = '' }, change] = useQuery();
  const slugs = useEntries('agents').data?.map(({ slug }) => [slug, slug]) ?? [];
  const choices = { '': 'Any agent', ...Object.fromEntries(slugs) };
  return <Select bare label="Agent" value={agent} choices={choices} onChange={(to) => change({ agent: to })} />;
}

function choiceOf({ slug, problems }: Entry): [string, string] {
  return [slug, problems.length > 0 ? `${slug} (broken)` : slug];
}

const lastAgent = savedStore('longhaul-agent');

/** A form's field `agent`. It begins at the URL's `agent`, or else at the last choice. */
export function useAgentChoice(): { field: VNode; entry: Entry | undefined } {
  const agents = useEntries('agents').data;
  const [query, changeQuery] = useQuery();
  const [last] = useState(lastAgent.value ?? 'shell');
  const [drafted, setDrafted] = useDraft('agent', last);
  const preferred = query.agent ?? drafted;
  const slug = !agents || agents.some((agent) => agent.slug === preferred) ? preferred : 'shell';
  const choices = Object.fromEntries(agents?.map(choiceOf) ?? []);
  const choose = (to: string): void => {
    setDrafted(to);
    lastAgent.set(to);
    if (query.agent) changeQuery({ agent: to });
  };
  const entry = agents?.find((agent) => agent.slug === slug);
  const remark = entry?.problems[0] ? describeProblem(entry.problems[0]) : entry?.description;
  // A broken agent is refused for a field of its own, such as `skills`, which nothing else in the form can mend.
  const paths = entry?.problems.map((problem) => problem.slice(0, problem.indexOf(': ')));
  const field = (
    <div class="field">
      <Select label="Agent" name="agent" paths={paths} value={slug} choices={choices} onChange={choose} />
      {remark && <small>{remark}</small>}
    </div>
  );
  return { field, entry };
}
