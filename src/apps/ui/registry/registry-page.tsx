import type { VNode } from 'preact';
import { humanize } from '../lib/format.js';
import { useAddress } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Badge } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Empty, Loaded, Page } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { useEntries } from './entries.js';
import { EntryActions, EntryPage, NewEntryPage } from './entry-page.js';
import { KINDS, NEW, type Entry, type Kind } from './kinds.js';
import { Broken, describeProblem, Health } from './problems.js';

function remarkOn({ description, instructions, health_check, secret_key_ref: ref }: Entry): string | undefined {
  if (ref) return `The key ${ref.key} of the cluster's Secret ${ref.name}`;
  return description ?? health_check?.url ?? health_check?.tcp ?? instructions?.slice(0, 200);
}

function Name({ kind, entry }: { kind: Kind; entry: Entry }): VNode {
  // A service's problem shows as its health.
  const [problem] = kind === 'services' ? [] : entry.problems;
  return (
    <>
      <div class="entry-name">
        <a class="row-link clip" href={`/ui/${kind}/${entry.slug}`}>
          {entry.slug}
        </a>
        {problem && <Broken />}
        {entry.variable === null && <Badge tone="warn">Reserved name</Badge>}
      </div>
      <small class="clip">{problem ? describeProblem(problem) : remarkOn(entry)}</small>
    </>
  );
}

const OWN_COLUMNS: Partial<Record<Kind, Column<Entry>>> = {
  agents: { title: 'Type', variant: 'minor', cell: (entry) => entry.type ?? 'custom' },
  secrets: {
    title: 'Variable',
    variant: 'minor',
    cell: ({ variable }) => (variable ? <code>{variable}</code> : '–'),
  },
  services: { title: 'Health', cell: (entry) => <Health slug={entry.slug} /> },
};

function EntryList({ kind }: { kind: Kind }): VNode {
  const { noun, lead } = KINDS[kind];
  const add = hasRole('admin') && (
    <a class="button primary" href={`/ui/${kind}/${NEW}`}>
      <Icon name="plus" />
      New {noun}
    </a>
  );
  const actions = (entry: Entry): VNode => (
    <div class="row tight end">
      <EntryActions kind={kind} entry={entry} variant="quiet" />
    </div>
  );
  const columns: Column<Entry>[] = [
    { title: 'Name', variant: 'main', cell: (entry) => <Name kind={kind} entry={entry} /> },
    ...(OWN_COLUMNS[kind] ? [OWN_COLUMNS[kind]] : []),
    { title: 'Version', variant: 'number minor', cell: (entry) => entry.version },
    {
      title: 'Changed',
      variant: 'number minor',
      cell: (entry) => (entry.built_in ? <Badge>Built in</Badge> : <Time at={entry.updated_at} />),
    },
    { title: 'Actions', variant: 'actions', cell: actions },
  ];
  const show = (rows: Entry[]): VNode =>
    rows.length > 0 ? (
      <Table label={humanize(kind)} rows={rows} keyOf={(entry) => entry.slug} columns={columns} />
    ) : (
      <Empty icon={kind} title={`No ${kind} yet`}>
        {hasRole('admin') && (
          <p>
            Add one with “New {noun}”, or load a file of them with <code>longhaul apply -f FILE</code>.
          </p>
        )}
      </Empty>
    );
  return (
    <Page title={humanize(kind)} lead={lead} actions={add}>
      <Loaded from={useEntries(kind)}>{show}</Loaded>
    </Page>
  );
}

export function RegistryPage({ kind }: { kind: Kind }): VNode {
  const [slug] = useAddress().pathname.split('/').slice(3);
  if (!slug) return <EntryList kind={kind} />;
  return slug === NEW ? <NewEntryPage kind={kind} /> : <EntryPage kind={kind} slug={slug} />;
}
