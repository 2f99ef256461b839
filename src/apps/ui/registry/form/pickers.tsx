// Controls that choose among the registry's entries.
import type { VNode } from 'preact';
import type { RegistryKind } from '../../../../contract/api/registry.js';
import { useDraft } from '../../lib/drafts.js';
import { Badge } from '../../parts/badge.js';
import { Check, FieldGroup, Select } from '../../parts/fields.js';
import { Icon } from '../../parts/icon.js';
import { useEntries } from '../entries.js';
import type { Entry } from '../kinds.js';
import type { Control } from './controls.js';

interface PickerProps {
  control: Control;
  kind: RegistryKind;
  /** The stored value, in the control's notation. */
  initial: string;
}

function choicesOf(entries: Entry[] | undefined, none: string, chosen: string): Record<string, string> {
  const known = { '': none, ...Object.fromEntries(entries?.map(({ slug }) => [slug, slug]) ?? []) };
  return !entries || Object.hasOwn(known, chosen) ? known : { ...known, [chosen]: `${chosen} (missing)` };
}

export function PickOne({ control: { path, label, placeholder = 'None' }, kind, initial }: PickerProps): VNode {
  const [value, setValue] = useDraft(path, initial);
  const choices = choicesOf(useEntries(kind).data, placeholder, value);
  return <Select label={label} name={path} value={value} choices={choices} onChange={setValue} />;
}

export function PickSeveral({ control: { path, label }, kind, initial }: PickerProps): VNode {
  const known = useEntries(kind).data?.map(({ slug }) => slug);
  const chosen = initial ? initial.split(',') : [];
  const slugs = [...new Set([...chosen, ...(known ?? [])])].sort();
  const labelOf = (slug: string): VNode => (
    <>
      {slug} {known?.includes(slug) === false && <Badge tone="bad">Missing</Badge>}
    </>
  );
  return (
    <FieldGroup label={label} paths={[path]}>
      <div class="picker">
        {slugs.map((slug) => (
          <Check key={slug} label={labelOf(slug)} name={path} value={slug} initial={chosen.includes(slug)} />
        ))}
        {known && slugs.length === 0 && (
          <small>
            None yet. <a href={`/ui/${kind}`}>Add one</a>, and what you have typed here is kept.
          </small>
        )}
      </div>
    </FieldGroup>
  );
}

/** Rows of a variable's name and the secret that fills it. */
export function PickVariables({ control: { path, label }, kind, initial }: PickerProps): VNode {
  const secrets = useEntries(kind).data;
  const [rows, setRows] = useDraft(path, initial ? initial.split('\n').map((line) => line.split('=')) : []);
  const complete = rows.filter(([, slug]) => slug);
  const showRow = ([variable = '', slug = '']: string[], index: number): VNode => {
    const change = (...changed: string[][]): void => setRows(rows.toSpliced(index, 1, ...changed));
    const choose = (to: string): void =>
      change([variable || (secrets?.find((secret) => secret.slug === to)?.variable ?? ''), to]);
    const choices = choicesOf(secrets, 'Choose a secret', slug);
    return (
      <div key={index} class="variable-row">
        <input
          class="mono"
          aria-label={`Variable ${index + 1}`}
          placeholder="NAME"
          required={slug !== ''}
          spellcheck={false}
          value={variable}
          onInput={(event) => change([event.currentTarget.value, slug])}
        />
        <Select
          bare
          required={variable !== ''}
          label={`Secret ${index + 1}`}
          value={slug}
          choices={choices}
          onChange={choose}
        />
        <button type="button" class="quiet" aria-label={`Remove variable ${index + 1}`} onClick={() => change()}>
          <Icon name="close" />
        </button>
      </div>
    );
  };
  return (
    <FieldGroup label={label} paths={[path]}>
      <input type="hidden" name={path} value={complete.map((row) => row.join('=')).join('\n')} />
      {rows.map(showRow)}
      <button type="button" onClick={() => setRows([...rows, ['', '']])}>
        <Icon name="plus" />
        Add a variable
      </button>
    </FieldGroup>
  );
}
