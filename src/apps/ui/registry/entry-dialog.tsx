import type { VNode } from 'preact';
import { get, send } from '../lib/api.js';
import { formatBytes, plural } from '../lib/format.js';
import { hasRole } from '../lib/viewer.js';
import { Dialog } from '../parts/dialog.js';
import { Field, Form, type Values } from '../parts/form.js';
import { Json, Plain } from '../parts/text.js';
import { toast } from '../parts/toasts.js';
import { definitionOf, KINDS, type Entry, type Kind } from './kinds.js';

async function bodyOf(kind: Kind, entry: Entry | undefined, values: Values): Promise<unknown> {
  const { json = '', description, instructions, value } = values;
  if (kind === 'skills') {
    // A PUT replaces the whole skill, and the list has only the sizes of its files.
    const stored = entry && (await get<{ files?: unknown }>(`/skills/${entry.slug}`));
    return { description, instructions, files: stored?.files };
  }
  if (kind === 'secrets') return { value };
  try {
    return JSON.parse(json);
  } catch (cause) {
    throw new Error(`The definition is not JSON: ${(cause as Error).message}`, { cause });
  }
}

function SkillFiles({ files = {} }: Pick<Entry, 'files'>): VNode | null {
  const sizes = Object.entries(files).map(([path, { size_bytes }]) => `${path} (${formatBytes(size_bytes)})`);
  if (sizes.length === 0) return null;
  return (
    <details>
      <summary>{plural(sizes.length, 'file')}, kept when you save</summary>
      <div class="stack">
        <Plain code text={sizes.join('\n')} />
        <small>
          To change them, run <code>longhaul apply -f FOLDER</code>.
        </small>
      </div>
    </details>
  );
}

function Fields({ kind, entry }: { kind: Kind; entry: Entry | undefined }): VNode {
  if (kind === 'secrets') {
    const hint = 'One line. For several, use longhaul apply.';
    return <Field label={entry ? 'New value' : 'Value'} name="value" type="password" required hint={hint} />;
  }
  if (kind === 'skills') {
    return (
      <>
        <Field label="Description" name="description" initial={entry?.description} />
        <Field label="Instructions" name="instructions" rows={10} required initial={entry?.instructions} />
        <SkillFiles files={entry?.files} />
      </>
    );
  }
  const json = JSON.stringify(entry ? definitionOf(entry) : KINDS[kind].template, null, 2);
  return <Field label="Definition, in JSON" name="json" rows={12} code required initial={json} />;
}

interface EntryDialogProps {
  kind: Kind;
  /** Absent for a new one. */
  entry?: Entry;
  taken: string[];
  onClose: () => void;
}

export function EntryDialog({ kind, entry, taken, onClose }: EntryDialogProps): VNode {
  const save = async (values: Values): Promise<void> => {
    const slug = entry?.slug ?? values.slug?.trim() ?? '';
    if (!entry && taken.includes(slug)) throw new Error(`'${slug}' exists already; open it to change it.`);
    await send('PUT', `/${kind}/${encodeURIComponent(slug)}`, await bodyOf(kind, entry, values));
    onClose();
    toast(`Saved ${slug}.`);
  };
  const shown = entry && (kind === 'secrets' ? <p>Its value is never shown.</p> : <Json value={definitionOf(entry)} />);
  return (
    <Dialog title={entry?.slug ?? `New ${KINDS[kind].noun}`} onClose={onClose}>
      {hasRole('admin') ? (
        <Form submit="Save" onSubmit={save}>
          {!entry && <Field label="Name" name="slug" required />}
          <Fields kind={kind} entry={entry} />
        </Form>
      ) : (
        shown
      )}
    </Dialog>
  );
}
