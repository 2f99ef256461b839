import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { publish } from '../lib/live.js';
import { Icon } from './icon.js';
import { ErrorAlert } from './page.js';

/** A form's fields that are not blank. Checkboxes of one name are joined by commas. */
export type Values = Record<string, string | undefined>;

function valuesOf(form: HTMLFormElement): Values {
  const values: Values = {};
  for (const [name, value] of new FormData(form)) {
    if (typeof value === 'string' && value.trim()) values[name] = name in values ? `${values[name]},${value}` : value;
  }
  return values;
}

interface FormProps {
  submit: string;
  onSubmit: (values: Values, form: HTMLFormElement) => Promise<unknown>;
  /** Shown beside the submit button. */
  others?: ComponentChildren;
  variant?: 'primary' | 'primary danger' | 'plain';
  children?: ComponentChildren;
}

/** Ignores a submit while one is pending, and keeps what was typed if it fails. */
export function Form({ submit, onSubmit, others, variant = 'primary', children }: FormProps): VNode {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<Error>();
  const run = async (form: HTMLFormElement): Promise<void> => {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    await onSubmit(valuesOf(form), form).then(() => publish('sync'), setError);
    setBusy(false);
  };
  return (
    <form
      class="stack"
      onSubmit={(event) => (event.preventDefault(), void run(event.currentTarget))}
      onKeyDown={(event) => {
        if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) event.currentTarget.requestSubmit();
      }}
    >
      {children}
      <ErrorAlert error={error} />
      <div class="row">
        <button class={variant} aria-disabled={busy}>
          {busy && <Icon name="busy" />}
          {submit}
        </button>
        {others}
      </div>
    </form>
  );
}

interface FieldProps {
  label: string;
  name: string;
  hint?: ComponentChildren;
  /** What the field starts with. */
  initial?: string | number | null;
  required?: boolean;
  placeholder?: string;
  /** Makes it a text area. */
  rows?: number;
  code?: boolean;
  type?: 'text' | 'number' | 'password' | 'url';
}

export function Field({ label, hint, initial, rows, code, type = 'text', ...rest }: FieldProps): VNode {
  const id = useId();
  const shared = {
    ...rest,
    id,
    class: code ? 'mono' : undefined,
    spellcheck: !code,
    autocomplete: 'off',
    defaultValue: String(initial ?? ''),
    'aria-describedby': hint ? `${id}-hint` : undefined,
  };
  const kind = { type, ...(type === 'number' && { min: 0, step: 'any' }) } as { type: 'text' };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea {...shared} rows={rows} /> : <input {...shared} {...kind} />}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface SelectProps {
  label: string;
  name?: string;
  value: string;
  /** Labels by value. */
  choices: Record<string, string>;
  onChange: (value: string) => void;
  /** Hides the label, for a filter bar in which the chosen option is clear enough. */
  bare?: boolean;
}

export function Select({ label, name, value, choices, onChange, bare }: SelectProps): VNode {
  const id = useId();
  const options = Object.hasOwn(choices, value) ? choices : { ...choices, [value]: value };
  return (
    <div class="field">
      <label for={id} class={bare ? 'unseen' : undefined}>
        {label}
      </label>
      <select id={id} name={name} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {Object.entries(options).map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

interface CheckProps {
  label: string;
  name: string;
  value?: string;
  initial?: boolean;
}

export function Check({ label, name, value, initial }: CheckProps): VNode {
  return (
    <label class="check">
      <input type="checkbox" name={name} value={value ?? 'on'} defaultChecked={initial} />
      {label}
    </label>
  );
}

interface SearchProps {
  label: string;
  value: string | undefined;
  onChange: (value: string) => void;
}

/** Calls `onChange` once typing pauses. */
export function SearchBox({ label, value = '', onChange }: SearchProps): VNode {
  const [text, setText] = useState(value);
  const reported = useRef(value);
  useEffect(() => {
    if (value !== reported.current) setText((reported.current = value));
  }, [value]);
  useEffect(() => {
    const timer = setTimeout(() => text !== reported.current && onChange((reported.current = text)), 200);
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <div class="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
    </div>
  );
}

export function numberOf(text: string | undefined, factor = 1): number | undefined {
  return text === undefined ? undefined : Number(text) * factor;
}
