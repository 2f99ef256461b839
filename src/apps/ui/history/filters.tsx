import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SearchMode } from '../../../contract/api/sessions.js';
import { withQuery } from '../lib/api.js';
import { useQuery, type Query } from '../lib/router.js';
import { Select } from '../parts/fields.js';
import { SearchBox } from '../parts/search-box.js';
import { AgentFilter } from '../registry/entries.js';
import { TagDot, useAllTags } from './tags.js';

const MODES: Record<SearchMode, string> = { all: 'All words', any: 'Any word', phrase: 'Exact phrase' };
const TAG_MODES = { and: 'With all these tags', or: 'With any of these tags' };
const BOUNDS = [
  { name: 'from', label: 'Active from', type: 'date' },
  { name: 'to', label: 'Active until', type: 'date' },
  { name: 'min_duration', label: 'Shortest, in seconds', type: 'number' },
  { name: 'max_duration', label: 'Longest, in seconds', type: 'number' },
] as const;

/** A day in the reader's own time zone; the API would take a bare date for a day in UTC. */
function momentOf(day: string | undefined, time: string): string | undefined {
  const moment = new Date(`${day}T${time}`);
  return Number.isNaN(moment.getTime()) ? day : moment.toISOString();
}

/** The page's address joins its tags with commas, so a comma in a name is escaped, and so is the escape. */
function joinTags(names: string[]): string {
  return names.map((name) => name.replace(/[%,]/g, encodeURIComponent)).join(',');
}

function splitTags(list = ''): string[] {
  return list.split(',').flatMap((name) => name.replace(/%25|%2C/g, decodeURIComponent) || []);
}

export function searchPath(query: Query): string {
  const { q, mode, agent, tags, tag_mode, min_duration, max_duration, cursor } = query;
  const [from, to] = [momentOf(query.from, '00:00'), momentOf(query.to, '23:59:59.999')];
  const path = withQuery('/sessions', { q, mode, agent, tag_mode, from, to, min_duration, max_duration, cursor });
  const tagged = String(new URLSearchParams(splitTags(tags).map((name) => ['tag', name])));
  return tagged ? `${path}${path.includes('?') ? '&' : '?'}${tagged}` : path;
}

function TagFilter(): VNode | null {
  const [query, change] = useQuery();
  const picked = splitTags(query.tags);
  const tags = useAllTags().filter(({ name, sessions }) => sessions > 0 || picked.includes(name));
  if (tags.length === 0) return null;
  const toggle = (name: string): void =>
    change({ tags: joinTags(picked.includes(name) ? picked.filter((other) => other !== name) : [...picked, name]) });
  return (
    <div class="row chips" role="group" aria-label="Tags">
      {tags.map(({ name, color, sessions }) => (
        <button key={name} class="chip" aria-pressed={picked.includes(name)} onClick={() => toggle(name)}>
          <TagDot color={color} />
          <span class="clip">{name}</span>
          <small>{sessions}</small>
        </button>
      ))}
      {picked.length > 1 && (
        <Select
          bare
          label="Tag mode"
          value={query.tag_mode ?? 'and'}
          choices={TAG_MODES}
          onChange={(to) => change({ tag_mode: to })}
        />
      )}
    </div>
  );
}

export function Filters(): VNode {
  const [query, change] = useQuery();
  const inUse = BOUNDS.filter(({ name }) => query[name]).length;
  const [open, setOpen] = useState(inUse > 0);
  return (
    <div class="stack" role="search">
      <div class="filters">
        <SearchBox label="Search sessions" value={query.q} onChange={(q) => change({ q })} />
        <Select bare label="Match" value={query.mode ?? 'all'} choices={MODES} onChange={(mode) => change({ mode })} />
        <AgentFilter />
        <button aria-expanded={open} onClick={() => setOpen(!open)}>
          Date and duration
          {inUse > 0 && <span class="count">{inUse}</span>}
        </button>
      </div>
      {open && (
        <div class="bounds">
          {BOUNDS.map(({ name, label, type }) => (
            <div key={name} class="field">
              <label for={name}>{label}</label>
              <input
                id={name}
                type={type as 'number'}
                value={query[name] ?? ''}
                onInput={(event) => change({ [name]: event.currentTarget.value })}
              />
            </div>
          ))}
        </div>
      )}
      <TagFilter />
    </div>
  );
}
