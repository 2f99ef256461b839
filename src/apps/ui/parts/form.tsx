import { Fragment, type ComponentChildren, type VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { ApiError } from '../lib/api.js';
import { draftOf, FormDraft } from '../lib/drafts.js';
import { fieldAt, FieldError, toFieldIssue, type FieldIssue, type FormField } from '../lib/field-errors.js';
import { publish } from '../lib/live.js';
import { useStore } from '../lib/store.js';
import { FormIssues, reveal } from './fields.js';
import { Icon } from './icon.js';
import { Callout, ErrorAlert } from './page.js';

/** A form's fields that are not blank. Checkboxes of one name are joined by commas. */
export type Values = Record<string, string | undefined>;

/** The name in a draft of the entity tag that its first change was based on. */
const BASE = '(etag)';

function valuesOf(form: HTMLFormElement): Values {
  const values: Values = {};
  for (const [name, value] of new FormData(form)) {
    if (typeof value === 'string' && value.trim()) values[name] = name in values ? `${values[name]},${value}` : value;
  }
  return values;
}

function issuesOf(error: Error | undefined, fields: FormField[]): FieldIssue[] {
  if (error instanceof FieldError) return [{ field: fieldAt(fields, error.field), text: error.message }];
  return error instanceof ApiError ? error.details.map((line) => toFieldIssue(line, fields)) : [];
}

function Issues({ issues }: { issues: FieldIssue[] }): VNode | null {
  if (issues.length === 0) return null;
  const labels = [...new Set(issues.flatMap(({ field }) => field?.label ?? []))];
  return (
    <div role="alert">
      <Callout
        tone="bad"
        icon="warn"
        title={labels.length > 0 ? `Check: ${labels.join('; ')}` : 'This was not accepted'}
      >
        {issues.map(({ field, text }) => !field && <p key={text}>{text}</p>)}
      </Callout>
    </div>
  );
}

interface ConflictProps {
  overwrite: () => void;
  discard: () => void;
  children: ComponentChildren;
}

function Conflict({ overwrite, discard, children }: ConflictProps): VNode {
  return (
    <div role="alert">
      <Callout tone="warn" icon="warn" title="Someone else changed this while you were editing">
        <p>Nothing was saved, and what you typed is still here.</p>
        {children && <div class="stack their-changes">{children}</div>}
        <div class="row">
          <button type="button" onClick={discard}>
            Discard mine
          </button>
          <button type="button" onClick={overwrite}>
            Save mine anyway
          </button>
        </div>
      </Callout>
    </div>
  );
}

interface FormProps {
  submit: string;
  /** `ifMatch` is the `etag` as it was when the person began to type. */
  onSubmit: (values: Values, form: HTMLFormElement, ifMatch: string | undefined) => Promise<unknown>;
  /** Tells this form's draft from the others at this address. Default: `submit`. */
  draft?: string;
  /** The current entity tag of the record that the form changes. */
  etag?: string;
  /** What someone else has changed since this entity tag. It is shown with a conflict. */
  changesSince?: (etag: string) => ComponentChildren;
  /** Shown beside the submit button. */
  others?: ComponentChildren;
  variant?: 'primary' | 'primary danger' | 'plain';
  children?: ComponentChildren;
}

/** Keeps what was typed until it is sent, shows each issue beside its field, and ignores a submit while one is pending. */
export function Form(props: FormProps): VNode {
  const { submit, onSubmit, draft: name, etag, changesSince, others, variant = 'primary', children } = props;
  const ref = useRef<HTMLFormElement>(null);
  const [first] = useState({ submit, path: location.pathname });
  const draft = draftOf(name ?? first.submit, first.path);
  const pageDraft = draftOf('', first.path);
  const typed = useStore(draft.typed);
  const base = typed[BASE] as string | undefined;
  const restored = useMemo(() => ({ isShown: !draft.isEmpty }), [draft]);
  const [fields] = useState(new Set<FormField>());
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<Error>();
  const found = useMemo(() => issuesOf(error, [...fields]), [error]);
  const [outdated, setOutdated] = useState<FieldIssue[]>([]);
  const issues = found.filter((issue) => !outdated.includes(issue));
  const edited = (field: FormField): void =>
    setOutdated(found.filter((issue) => issue.field === field || outdated.includes(issue)));
  if (draft.isEmpty) restored.isShown = false;

  useEffect(() => {
    if (etag && !draft.isEmpty && !base) draft.set(BASE, etag);
  }, [typed]);
  useEffect(() => {
    const marked = [...(ref.current?.querySelectorAll('.field-issue') ?? [])];
    marked.forEach(reveal);
    marked[0]?.parentElement?.querySelector<HTMLElement>('input, textarea, select')?.focus();
  }, [found]);

  const run = async (form: HTMLFormElement): Promise<void> => {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    const [sent, sentOfPage] = [draft.typed.value, pageDraft.typed.value];
    try {
      await onSubmit(valuesOf(form), form, (sent[BASE] as string | undefined) ?? etag);
      draft.drop(sent);
      if (fields.size > 0) pageDraft.drop(sentOfPage);
    } catch (caught) {
      setError(caught as Error);
    }
    publish('sync');
    setBusy(false);
  };
  const discard = (): void => {
    draft.drop();
    pageDraft.drop();
    setError(undefined);
  };
  const overwrite = (): void => {
    draft.set(BASE, etag);
    ref.current?.requestSubmit();
  };

  let alert = found.length > 0 ? <Issues issues={issues} /> : <ErrorAlert error={error} />;
  if (etag && error instanceof ApiError && error.code === 'edit_conflict')
    alert = (
      <Conflict overwrite={overwrite} discard={discard}>
        {base && base !== etag && changesSince?.(base)}
      </Conflict>
    );
  return (
    <form
      ref={ref}
      class="stack"
      onSubmit={(event) => (event.preventDefault(), void run(event.currentTarget))}
      onKeyDown={(event) => {
        if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) event.currentTarget.requestSubmit();
      }}
    >
      <FormDraft.Provider value={draft}>
        <FormIssues.Provider value={{ fields, issues, edited }}>
          <Fragment key={name}>{children}</Fragment>
        </FormIssues.Provider>
      </FormDraft.Provider>
      {alert}
      <div class="row">
        <button class={variant} aria-disabled={busy}>
          {busy && <Icon name="busy" />}
          {submit}
        </button>
        {others}
        {restored.isShown && (
          <button type="button" class="quiet" onClick={discard}>
            Discard draft
          </button>
        )}
      </div>
    </form>
  );
}

export function numberOf(text: string | undefined, factor = 1): number | undefined {
  if (text === undefined) return undefined;
  // 4.1 minutes would otherwise be 245.99999999999997 seconds.
  return factor === 1 ? Number(text) : Math.round(Number(text) * factor);
}
