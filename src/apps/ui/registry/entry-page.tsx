import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { definitionOf } from '../../../contract/api/entry-definition.js';
import { ApiError } from '../lib/api.js';
import { humanize } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Badge } from '../parts/badge.js';
import { Callout, Empty, Loaded, Page } from '../parts/page.js';
import { choiceOr, Tabs } from '../parts/tabs.js';
import { Json } from '../parts/text.js';
import { Time } from '../parts/time.js';
import { EntryForm } from './form/entry-form.js';
import { KINDS, type Entry, type Kind } from './kinds.js';
import { Health, Problems } from './problems.js';
import { DeleteButton, UsersTab } from './users.js';
import { VersionsTab } from './versions.js';

const TABS = { definition: 'Definition', users: 'Used by', versions: 'Versions' };

const listOf = (kind: Kind): [string, string] => [humanize(kind), `/ui/${kind}`];

export function NewEntryPage({ kind }: { kind: Kind }): VNode {
  useEffect(() => document.querySelector<HTMLElement>('main input')?.focus(), []);
  return (
    <Page title={`New ${KINDS[kind].noun}`} parent={listOf(kind)}>
      {hasRole('admin') ? (
        <EntryForm kind={kind} />
      ) : (
        <Empty icon={kind} title={`Adding ${kind} needs a key with the role admin`} />
      )}
    </Page>
  );
}

interface EntryProps {
  kind: Kind;
  entry: Entry;
}

function Lead({ kind, entry }: EntryProps): VNode {
  const { slug, version, built_in, updated_at, updated_by, variable, problems } = entry;
  return (
    <>
      <span>Version {version}</span>
      {built_in ? (
        <Badge>Built in</Badge>
      ) : (
        <span>
          Saved <Time at={updated_at} />
          {updated_by && ` by ${updated_by}`}
        </span>
      )}
      {variable && <code>{variable}</code>}
      {kind === 'services' && problems.length === 0 && <Health slug={slug} />}
    </>
  );
}

export function EntryActions({ kind, entry, variant }: EntryProps & { variant: 'quiet' | 'danger' }): VNode {
  const { slug, built_in } = entry;
  return (
    <>
      {hasRole('admin') && !built_in && <DeleteButton kind={kind} entry={entry} variant={variant} />}
      {kind === 'agents' && hasRole('submit') && (
        <a class="button" href={`/ui/tasks/new?agent=${slug}`} aria-label={`Run ${slug}`}>
          Run
        </a>
      )}
    </>
  );
}

function DefinitionTab({ kind, entry, isDeleted }: EntryProps & { isDeleted: boolean }): VNode {
  if (hasRole('admin')) return <EntryForm kind={kind} entry={entry} isDeleted={isDeleted} />;
  const isHidden = kind === 'secrets' && !entry.secret_key_ref;
  return (
    <div class="card padded">{isHidden ? <p>Its value is never shown.</p> : <Json value={definitionOf(entry)} />}</div>
  );
}

export function EntryPage({ kind, slug }: { kind: Kind; slug: string }): VNode {
  const { data, error } = useResource<Entry>(`/${kind}/${slug}`, ['registry']);
  // An open form outlives its entry, so that what was typed can still be saved.
  const lastSeen = useRef(data);
  lastSeen.current = data ?? lastSeen.current;
  const entry = lastSeen.current;
  const isDeleted = error instanceof ApiError && error.code === 'not_found';
  const [query] = useQuery();
  const tab = choiceOr(TABS, query.tab, 'definition');
  const show = (shown: Entry): VNode => (
    <>
      {isDeleted ? (
        <Callout tone="warn" icon="warn" title={`Someone has deleted this ${KINDS[kind].noun}`}>
          {hasRole('admin') && <p>Saving its definition creates it again.</p>}
        </Callout>
      ) : (
        <Problems entry={shown} />
      )}
      <Tabs label={`Parts of the ${KINDS[kind].noun}`} param="tab" current={tab} choices={TABS} />
      {tab === 'definition' && <DefinitionTab kind={kind} entry={shown} isDeleted={isDeleted} />}
      {tab === 'users' && <UsersTab kind={kind} entry={shown} />}
      {tab === 'versions' && <VersionsTab kind={kind} entry={shown} />}
    </>
  );
  return (
    <Page
      title={entry?.slug ?? humanize(KINDS[kind].noun)}
      parent={listOf(kind)}
      lead={data && <Lead kind={kind} entry={data} />}
      actions={data && <EntryActions kind={kind} entry={data} variant="danger" />}
    >
      <Loaded from={{ data: entry, error }}>{show}</Loaded>
    </Page>
  );
}
