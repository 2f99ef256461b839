import type { VNode } from 'preact';
import { STATUSES, type Reason } from '../../../contract/api/statuses.js';
import type { TaskFilter } from '../../../contract/api/task-filter.js';
import { formatMoment, humanize } from '../lib/format.js';
import { useQuery, type Query } from '../lib/router.js';
import { Select } from '../parts/fields.js';
import { Icon } from '../parts/icon.js';
import { SearchBox } from '../parts/search-box.js';
import { AgentFilter } from '../registry/entries.js';
import { REASON_LABELS } from './reasons.js';
import { TagFilter } from './tags.js';

const STATUS_CHOICES = {
  '': 'Any status',
  active: 'Active',
  needs_input: 'Needs input',
  ...Object.fromEntries(STATUSES.map((status) => [status, humanize(status)])),
  failed_or_timed_out: 'Failed or timed out',
};

/** The filters that only a link from the overview sets, each in words. */
const LINKED_FILTERS: Record<string, (value: string) => string> = {
  reason: (reason) => (Object.hasOwn(REASON_LABELS, reason) ? REASON_LABELS[reason as Reason] : reason),
  ended_since: (time) => `Ended since ${Number.isNaN(Date.parse(time)) ? time : formatMoment(time)}`,
  internal: (value) => `${value === 'true' ? 'Only' : 'Without'} summaries and checks`,
};

/** The API's filter for the page's query, without what is blank. The list, its count and a bulk cancel all take it. */
export function filterOf({ q, status, agent, tag, reason, ended_since, internal }: Query): TaskFilter {
  const filter = {
    ...(status === 'needs_input' ? { needs_input: true } : { status }),
    q: q?.trim(),
    agent,
    tag,
    reason,
    ended_since,
    internal: internal && internal === 'true',
  };
  return Object.fromEntries(Object.entries(filter).filter(([, value]) => value !== undefined && value !== ''));
}

export function TaskFilters(): VNode {
  const [query, change] = useQuery();
  const { q, status = '' } = query;
  const chips = Object.entries(LINKED_FILTERS).flatMap(([name, describe]) => {
    const value = query[name];
    if (!value) return [];
    return (
      <button key={name} type="button" class="chip linked-filter" onClick={() => change({ [name]: undefined })}>
        <span class="unseen">Remove the filter:</span>
        {describe(value)}
        <Icon name="close" />
      </button>
    );
  });
  return (
    <>
      <div class="filters task-filters" role="search">
        <SearchBox label="Search by name or id" value={q} onChange={(text) => change({ q: text })} />
        <Select bare label="Status" value={status} choices={STATUS_CHOICES} onChange={(to) => change({ status: to })} />
        <AgentFilter />
        <TagFilter />
      </div>
      {chips.length > 0 && <div class="row">{chips}</div>}
    </>
  );
}
