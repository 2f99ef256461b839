import { createContext, type ComponentChildren, type VNode } from 'preact';
import { useContext, useEffect, useId, useLayoutEffect, useState } from 'preact/hooks';
import { useDraft } from '../lib/drafts.js';
import type { FieldIssue, FormField } from '../lib/field-errors.js';

interface FormState {
  /** Fields add themselves, so that the form can tell which of them an issue is about. */
  fields: Set<FormField>;
  issues: FieldIssue[];
  /** Withdraws a field's issues, which were about a value that it no longer holds. */
  edited: (field: FormField) => void;
}

export const FormIssues = createContext<FormState | undefined>(undefined);

/** What the form's last submit found wrong at these paths. A control shows it with `FieldIssues`. */
function useFieldIssues(label: string, paths: string[]): { issues: string[]; edited: () => void } {
  const form = useContext(FormIssues);
  const [field] = useState<FormField>({ label, paths });
  Object.assign(field, { label, paths });
  useLayoutEffect(() => {
    form?.fields.add(field);
    return () => void form?.fields.delete(field);
  }, [form?.fields]);
  const issues = (form?.issues ?? []).filter((issue) => issue.field === field).map(({ text }) => text);
  return { issues, edited: () => (issues.length > 0 ? form?.edited(field) : undefined) };
}

function FieldIssues({ id, issues }: { id?: string; issues: string[] }): VNode | null {
  if (issues.length === 0) return null;
  return (
    <small id={id} class="field-issue bad">
      {issues.join(' ')}
    </small>
  );
}

export function Suggestions({ id, values }: { id: string; values: string[] | undefined }): VNode | null {
  if (!values) return null;
  return (
    <datalist id={id}>
      {values.map((value) => (
        <option key={value} value={value} />
      ))}
    </datalist>
  );
}

/** Opens the folded sections around an element. */
export function reveal(element: Element | null): void {
  for (let section = element?.closest('details'); section; section = section.parentElement?.closest('details'))
    section.open = true;
}

/** A value from an earlier draft must not be sent unseen. */
function useRevealIfChanged(id: string, isChanged: boolean): void {
  useEffect(() => reveal(isChanged ? document.getElementById(id) : null), []);
}

interface Named {
  label: string;
  /** Where the value stands in the request. Default: its `name`. */
  paths?: string[];
}

interface FieldProps extends Named {
  name: string;
  hint?: ComponentChildren;
  /** What the field holds until someone changes it. */
  initial?: string | number | null;
  required?: boolean;
  placeholder?: string;
  /** Makes it a text area. */
  rows?: number;
  code?: boolean;
  /** A masked text area, which keeps the line breaks that a password field would drop. */
  secret?: boolean;
  type?: 'text' | 'number' | 'password' | 'url';
  suggestions?: string[];
  /** Called with what the field holds, at first and at each change. */
  onValue?: (value: string) => void;
}

export function Field(props: FieldProps): VNode {
  const { label, name, paths = [], hint, initial, required, placeholder, secret, code, suggestions, onValue } = props;
  const { rows = secret ? 3 : 0, type = 'text' } = props;
  const id = useId();
  const start = String(initial ?? '');
  const [value, setValue] = useDraft(name, start, { secret: secret || type === 'password' });
  const { issues, edited } = useFieldIssues(label, [...paths, name]);
  useRevealIfChanged(id, value !== start);
  useEffect(() => onValue?.(value), [value]);
  const shared = {
    id,
    name,
    required,
    placeholder,
    class: secret ? 'mono masked' : code ? 'mono' : undefined,
    // A browser's spelling service may be on another machine.
    spellcheck: !code && !secret,
    autocomplete: 'off',
    value,
    onInput: (event: { currentTarget: { value: string } }) => (setValue(event.currentTarget.value), edited()),
    'aria-invalid': issues.length > 0 || undefined,
    'aria-describedby':
      [issues.length > 0 && `${id}-issues`, hint && `${id}-hint`].filter(Boolean).join(' ') || undefined,
  };
  const kind = { type, ...(type === 'number' && { min: 0, step: 'any' }) } as { type: 'text' };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea {...shared} rows={rows} /> : <input {...shared} {...kind} list={suggestions && `${id}-list`} />}
      <Suggestions id={`${id}-list`} values={suggestions} />
      <FieldIssues id={`${id}-issues`} issues={issues} />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface SelectProps extends Named {
  name?: string;
  value: string;
  /** Labels by value. */
  choices: Record<string, string>;
  onChange: (value: string) => void;
  required?: boolean;
  /** Hides the label, for a filter bar in which the chosen option is clear enough. */
  bare?: boolean;
}

export function Select({ label, name, paths = [], value, choices, onChange, required, bare }: SelectProps): VNode {
  const id = useId();
  const { issues, edited } = useFieldIssues(label, name ? [...paths, name] : paths);
  const options = Object.hasOwn(choices, value) ? choices : { ...choices, [value]: value };
  return (
    <div class="field">
      <label for={id} class={bare ? 'unseen' : undefined}>
        {label}
      </label>
      <select
        id={id}
        name={name}
        required={required}
        value={value}
        onChange={(event) => (onChange(event.currentTarget.value), edited())}
        aria-invalid={issues.length > 0 || undefined}
        aria-describedby={issues.length > 0 ? `${id}-issues` : undefined}
      >
        {Object.entries(options).map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
      <FieldIssues id={`${id}-issues`} issues={issues} />
    </div>
  );
}

interface CheckProps {
  label: ComponentChildren;
  name: string;
  value?: string;
  initial?: boolean;
}

export function Check({ label, name, value = 'on', initial = false }: CheckProps): VNode {
  const id = useId();
  const [checked, setChecked] = useDraft(`${name}=${value}`, initial);
  useRevealIfChanged(id, checked !== initial);
  return (
    <label class="check">
      <input
        id={id}
        type="checkbox"
        name={name}
        value={value}
        checked={checked}
        onChange={(event) => setChecked(event.currentTarget.checked)}
      />
      {label}
    </label>
  );
}

/** Check boxes or other controls that make one value of the request. */
export function FieldGroup({ label, paths, children }: Required<Named> & { children: ComponentChildren }): VNode {
  const { issues } = useFieldIssues(label, paths);
  return (
    <fieldset>
      <legend>{label}</legend>
      {children}
      <FieldIssues issues={issues} />
    </fieldset>
  );
}
