import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { EntryUser } from '../../../contract/api/errors.js';
import type { EntryUsers } from '../../../contract/api/registry-records.js';
import { CLIS } from '../../../contract/runner/agent-clis.js';
import { send, withQuery } from '../lib/api.js';
import { formatCount, humanize } from '../lib/format.js';
import { useResource, type Resource } from '../lib/resource.js';
import { navigate } from '../lib/router.js';
import { Dialog } from '../parts/dialog.js';
import { Form } from '../parts/form.js';
import { Empty, Loaded } from '../parts/page.js';
import { toast } from '../parts/toasts.js';
import { KINDS, type Entry, type Kind } from './kinds.js';

const WITHOUT_PAGE: EntryUser['kind'][] = ['tier', 'setting'];

interface EntryProps {
  kind: Kind;
  entry: Entry;
}

function useUsers({ kind, entry }: EntryProps): Resource<EntryUsers> {
  return useResource(`/${kind}/${entry.slug}/users`, ['registry', 'triggers', 'webhooks']);
}

function UserList({ users: { used_by, total } }: { users: EntryUsers }): VNode {
  return (
    <ul class="entry-users">
      {used_by.map(({ kind, id, name }) => (
        <li key={`${kind}/${id}`}>
          <span class="muted">{humanize(kind)}</span>
          {WITHOUT_PAGE.includes(kind) ? (
            <span>{name}</span>
          ) : (
            <a href={`/ui/${kind}s/${id}`} dir="auto">
              {name}
            </a>
          )}
        </li>
      ))}
      {total > used_by.length && <li class="muted">and {formatCount(total - used_by.length)} more</li>}
    </ul>
  );
}

export function UsersTab(props: EntryProps): VNode {
  const show = (users: EntryUsers): VNode =>
    users.total > 0 ? (
      <div class="card padded form-card">
        <UserList users={users} />
      </div>
    ) : (
      <Empty icon={props.kind} title={`Nothing uses this ${KINDS[props.kind].noun} now`} />
    );
  return <Loaded from={useUsers(props)}>{show}</Loaded>;
}

function consequenceOf(kind: Kind, slug: string): string {
  const hidesBuiltIn = kind === 'agents' && (slug === 'shell' || Object.hasOwn(CLIS, slug));
  if (hidesBuiltIn) return 'The built-in agent of this name will take its place.';
  return kind === 'secrets' || kind === 'services'
    ? 'New tasks that need it will be refused, and queued ones will fail.'
    : 'New tasks that need it will be refused. Those already submitted keep their copy.';
}

function DeleteDialog({ kind, entry, onClose }: EntryProps & { onClose: () => void }): VNode {
  const { slug, etag } = entry;
  const goBack = (
    <button type="button" onClick={onClose}>
      Go back
    </button>
  );
  const ask = (users: EntryUsers): VNode => {
    const isUsed = users.total > 0;
    const remove = async (): Promise<void> => {
      // Something may have begun to use it since the list was read, and the person has not agreed to break that.
      const path = withQuery(`/${kind}/${slug}`, { if_unused: isUsed ? undefined : 'true' });
      await send('DELETE', path, undefined, { ifMatch: etag });
      onClose();
      navigate(`/ui/${kind}`);
      toast(`Deleted ${slug}.`);
    };
    return (
      <Form submit={isUsed ? 'Delete anyway' : 'Delete'} variant="primary danger" others={goBack} onSubmit={remove}>
        <p>{isUsed ? `This ${KINDS[kind].noun} is in use by:` : 'Nothing uses it now.'}</p>
        {isUsed && <UserList users={users} />}
        <p>{consequenceOf(kind, slug)}</p>
      </Form>
    );
  };
  return (
    <Dialog title={`Delete ${slug}?`} onClose={onClose}>
      <Loaded from={useUsers({ kind, entry })}>{ask}</Loaded>
    </Dialog>
  );
}

/** Names the entry's users, and asks. */
export function DeleteButton({ variant, ...props }: EntryProps & { variant: 'quiet' | 'danger' }): VNode {
  const [isAsking, setAsking] = useState(false);
  return (
    <>
      <button type="button" class={variant} aria-label={`Delete ${props.entry.slug}`} onClick={() => setAsking(true)}>
        Delete
      </button>
      {isAsking && <DeleteDialog {...props} onClose={() => setAsking(false)} />}
    </>
  );
}
