import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useResource, type Resource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { savedStore } from '../lib/store.js';
import { Select } from '../parts/form.js';
import type { Entry, Kind } from './kinds.js';

export function useEntries(kind: Kind): Resource<Entry[]> {
  const path = kind === 'skills' ? '/skills?file_contents=false' : `/${kind}`;
  const { data, error } = useResource<Record<Kind, Entry[]>>(path, ['registry']);
  return { data: data?.[kind], error };
}

/** Keeps its choice in the URL's `agent`. */
export function AgentFilter(): VNode {
  const [{ agent = '' }, change] = useQuery();
  const slugs = useEntries('agents').data?.map(({ slug }) => [slug, slug]) ?? [];
  const choices = { '': 'Any agent', ...Object.fromEntries(slugs) };
  return <Select bare label="Agent" value={agent} choices={choices} onChange={(to) => change({ agent: to })} />;
}

const lastAgent = savedStore('longhaul-agent');

/** A form's field `agent`. It begins at the URL's `agent`, or else at the last choice. */
export function useAgentChoice(): { field: VNode; entry: Entry | undefined } {
  const agents = useEntries('agents').data;
  const [query] = useQuery();
  const [preferred, setPreferred] = useState(query.agent ?? lastAgent.value ?? 'shell');
  const slug = !agents || agents.some((agent) => agent.slug === preferred) ? preferred : 'shell';
  const choices = Object.fromEntries(
    agents?.map((agent) => [agent.slug, [agent.slug, agent.description].filter(Boolean).join(' – ')]) ?? [],
  );
  const choose = (to: string): void => (setPreferred(to), lastAgent.set(to));
  return {
    field: <Select label="Agent" name="agent" value={slug} choices={choices} onChange={choose} />,
    entry: agents?.find((agent) => agent.slug === slug),
  };
}
