import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ServiceHealth } from '../../../contract/api/dashboard.js';
import { send } from '../lib/api.js';
import { humanize } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Badge, Status } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Empty, Loaded, Page } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { useEntries } from './entries.js';
import { EntryDialog } from './entry-dialog.js';
import { KINDS, type Entry, type Kind } from './kinds.js';

function Health({ slug }: { slug: string }): VNode {
  const { data, error } = useResource<ServiceHealth>(`/services/${slug}/health`, ['registry']);
  if (!data) return <small>{error ? 'Unknown' : 'Checking…'}</small>;
  return (
    <>
      <Status status={data.status} />
      {data.error && <small class="wrapped">{data.error}</small>}
    </>
  );
}

function remarkOn({ description, instructions, health_check, secret_key_ref: ref }: Entry): string | undefined {
  if (ref) return `The key ${ref.key} of the cluster's Secret ${ref.name}`;
  return description ?? health_check?.url ?? health_check?.tcp ?? instructions?.slice(0, 200);
}

const OWN_COLUMNS: Partial<Record<Kind, Column<Entry>>> = {
  agents: { title: 'Type', variant: 'minor', cell: (entry) => entry.type ?? 'custom' },
  services: { title: 'Health', cell: (entry) => <Health slug={entry.slug} /> },
};

function RowActions({ kind, entry: { slug, built_in } }: { kind: Kind; entry: Entry }): VNode {
  const confirm = { title: `Delete ${slug}?`, text: 'New tasks will no longer be able to use it.', yes: 'Delete' };
  return (
    <div class="row tight end">
      {hasRole('admin') && !built_in && (
        <Action
          variant="quiet"
          label={`Delete ${slug}`}
          confirm={confirm}
          run={() => send('DELETE', `/${kind}/${slug}`)}
        >
          Delete
        </Action>
      )}
      {kind === 'agents' && hasRole('submit') && (
        <a class="button" href={`/ui/tasks/new?agent=${slug}`} aria-label={`Run ${slug}`}>
          Run
        </a>
      )}
    </div>
  );
}

export function RegistryPage({ kind }: { kind: Kind }): VNode {
  const { noun, lead } = KINDS[kind];
  const entries = useEntries(kind);
  const [open, setOpen] = useState<{ entry?: Entry }>();
  const add = hasRole('admin') && (
    <button class="primary" onClick={() => setOpen({})}>
      <Icon name="plus" />
      New {noun}
    </button>
  );
  const name = (entry: Entry): VNode => (
    <>
      <button class="row-link clip" onClick={() => setOpen({ entry })}>
        {entry.slug}
      </button>
      <small class="clip">{remarkOn(entry)}</small>
    </>
  );
  const columns: Column<Entry>[] = [
    { title: 'Name', variant: 'main', cell: name },
    ...(OWN_COLUMNS[kind] ? [OWN_COLUMNS[kind]] : []),
    { title: 'Version', variant: 'number minor', cell: (entry) => entry.version },
    {
      title: 'Changed',
      variant: 'number minor',
      cell: (entry) => (entry.built_in ? <Badge>Built in</Badge> : <Time at={entry.updated_at} />),
    },
    { title: 'Actions', variant: 'actions', cell: (entry) => <RowActions kind={kind} entry={entry} /> },
  ];
  const show = (rows: Entry[]): VNode =>
    rows.length > 0 ? (
      <Table label={humanize(kind)} rows={rows} keyOf={(entry) => entry.slug} columns={columns} />
    ) : (
      <Empty icon={kind} title={`No ${kind} yet`}>
        <p>
          Add one with “New {noun}”, or load a file of them with <code>longhaul apply -f FILE</code>.
        </p>
      </Empty>
    );
  const taken = entries.data?.map(({ slug }) => slug) ?? [];
  return (
    <Page title={humanize(kind)} lead={lead} actions={add}>
      <Loaded from={entries}>{show}</Loaded>
      {open && <EntryDialog kind={kind} entry={open.entry} taken={taken} onClose={() => setOpen(undefined)} />}
    </Page>
  );
}
