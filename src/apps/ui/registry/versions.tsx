import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { EntryDiff, EntryVersion, EntryVersionPage } from '../../../contract/api/registry-records.js';
import { send, withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Badge } from '../parts/badge.js';
import { Dialog } from '../parts/dialog.js';
import { Form } from '../parts/form.js';
import { Loaded, Pager } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { toast } from '../parts/toasts.js';
import { FileView } from '../tasks/diff-view.js';
import { parsePatch } from '../tasks/patch.js';
import type { Entry, Kind } from './kinds.js';

interface EntryProps {
  kind: Kind;
  entry: Entry;
}

function showDiff({ from, to, diff }: EntryDiff): VNode {
  // The parser reads git's diffs, each of which starts with such a line.
  const [file] = parsePatch(`diff --git a/entry b/entry\n${diff}`);
  if (!file?.lines.length) return <p>{diff ? 'The change is too large to show.' : 'The two versions are the same.'}</p>;
  return <FileView file={{ ...file, path: from ? `Version ${from} → ${to}` : `Version ${to}` }} startOpen />;
}

/** `from` is by default the version before `to`. */
export function Changes({ kind, entry, from, to }: EntryProps & { from?: number; to: number }): VNode {
  const diff = useResource<EntryDiff>(withQuery(`/${kind}/${entry.slug}/diff`, { from, to }));
  return <Loaded from={diff.stale ? {} : diff}>{showDiff}</Loaded>;
}

function RollBack({ kind, entry, version, onClose }: EntryProps & { version: number; onClose: () => void }): VNode {
  const rollBack = async (): Promise<void> => {
    const saved = await send<Entry>('POST', `/${kind}/${entry.slug}/rollback`, { version }, { ifMatch: entry.etag });
    onClose();
    toast(`Version ${saved.version} is now the same as version ${version}.`);
  };
  const goBack = (
    <button type="button" onClick={onClose}>
      Go back
    </button>
  );
  return (
    <Dialog title={`Roll back to version ${version}?`} onClose={onClose}>
      <Form submit="Roll back" others={goBack} onSubmit={rollBack}>
        <p>This saves it again as a new version, with these changes.</p>
        <Changes kind={kind} entry={entry} from={entry.version} to={version} />
      </Form>
    </Dialog>
  );
}

export function VersionsTab({ kind, entry }: EntryProps): VNode {
  const [{ cursor }] = useQuery();
  const page = useResource<EntryVersionPage>(withQuery(`/${kind}/${entry.slug}/versions`, { cursor }), ['registry']);
  const [open, setOpen] = useState<{ dialog: 'changes' | 'roll-back'; version: number }>();
  const close = (): void => setOpen(undefined);
  const name = ({ version, active, updated_by }: EntryVersion): VNode => (
    <>
      Version {version} {active && <Badge tone="accent">Current</Badge>}
      {updated_by && <small class="clip">by {updated_by}</small>}
    </>
  );
  const actions = ({ version, active }: EntryVersion): VNode => (
    <div class="row tight end">
      {!active && hasRole('admin') && (
        <button
          class="quiet"
          aria-label={`Roll back to version ${version}`}
          onClick={() => setOpen({ dialog: 'roll-back', version })}
        >
          Roll back
        </button>
      )}
      <button aria-label={`Changes in version ${version}`} onClick={() => setOpen({ dialog: 'changes', version })}>
        Changes
      </button>
    </div>
  );
  const isSecret = kind === 'secrets';
  const columns: Column<EntryVersion>[] = [
    { title: 'Version', variant: 'main', cell: name },
    {
      title: 'Saved',
      variant: isSecret ? 'number' : 'number minor',
      cell: ({ built_in, updated_at }) => (built_in ? <Badge>Built in</Badge> : <Time at={updated_at} />),
    },
    ...(isSecret ? [] : [{ title: 'Actions', variant: 'actions', cell: actions } as const]),
  ];
  const show = ({ versions, next_cursor }: EntryVersionPage): VNode => (
    <>
      <Table label="Versions" rows={versions} keyOf={({ version }) => version} columns={columns} />
      <Pager next={next_cursor} />
    </>
  );
  return (
    <>
      <Loaded from={page}>{show}</Loaded>
      {isSecret && (
        <small>A value is erased when it is replaced, so it can be neither compared nor rolled back to.</small>
      )}
      {open?.dialog === 'changes' && (
        <Dialog title={`Changes in version ${open.version}`} onClose={close}>
          <Changes kind={kind} entry={entry} to={open.version} />
        </Dialog>
      )}
      {open?.dialog === 'roll-back' && <RollBack kind={kind} entry={entry} version={open.version} onClose={close} />}
    </>
  );
}
