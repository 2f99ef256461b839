import type { VNode } from 'preact';
import { definitionOf } from '../../../../contract/api/entry-definition.js';
import { send } from '../../lib/api.js';
import { FieldError } from '../../lib/field-errors.js';
import { navigate } from '../../lib/router.js';
import { Field } from '../../parts/fields.js';
import { Form, type Values } from '../../parts/form.js';
import { toast } from '../../parts/toasts.js';
import type { Entry, Kind } from '../kinds.js';
import { describeProblem } from '../problems.js';
import { Changes } from '../versions.js';
import { KIND_FORMS } from './kind-forms.js';

/** The API has the whole rule. These names would not reach it, as part of an address. */
function nameOf({ slug = '' }: Values): string {
  const name = slug.trim();
  if (/^[A-Za-z0-9].{0,62}$/.test(name)) return name;
  throw new FieldError('slug', 'Name must start with a letter or a digit, and have at most 63 characters.');
}

function TheirChanges({ kind, entry, since }: { kind: Kind; entry: Entry; since: string }): VNode {
  // An entry's tag is its version, in quotes.
  const from = Number(since.replaceAll('"', ''));
  const saved = `${entry.updated_by ?? 'Someone'} saved version ${entry.version}.`;
  if (kind === 'secrets') return <p>{saved} Its value is never shown.</p>;
  return (
    <>
      <p>{saved} The fields that you have not touched show it already.</p>
      <Changes kind={kind} entry={entry} from={from} to={entry.version} />
    </>
  );
}

interface EntryFormProps {
  kind: Kind;
  /** Absent for a new one. */
  entry?: Entry;
  /** `entry` is then the last that was seen of it. */
  isDeleted?: boolean;
}

export function EntryForm({ kind, entry, isDeleted }: EntryFormProps): VNode {
  const { Fields, read } = KIND_FORMS[kind];
  const stored = entry ? definitionOf(entry) : {};
  const replaced = isDeleted ? undefined : entry;
  const save = async (values: Values, _form: HTMLFormElement, ifMatch: string | undefined): Promise<void> => {
    const slug = entry?.slug ?? nameOf(values);
    const path = `/${kind}/${encodeURIComponent(slug)}`;
    const conditions = replaced ? { ifMatch } : { ifNoneMatch: '*' };
    const { warnings } = await send<{ warnings: string[] }>('PUT', path, read(stored, values), conditions);
    if (warnings.length === 0) toast(`Saved ${slug}.`);
    else toast([`Saved ${slug}, with a warning.`, ...warnings.slice(0, 3).map(describeProblem)].join(' '), 'bad');
    navigate(`/ui/${kind}`);
  };
  return (
    <div class="card padded form-card">
      <Form
        submit="Save"
        onSubmit={save}
        etag={replaced?.etag}
        changesSince={replaced && ((since) => <TheirChanges kind={kind} entry={replaced} since={since} />)}
      >
        {!entry && <Field label="Name" name="slug" required />}
        <Fields stored={stored} isNew={!entry} />
      </Form>
    </div>
  );
}
