import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Summary } from '../../../contract/api/sessions.js';
import { send } from '../lib/api.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Field, Form } from '../parts/form.js';
import { Callout, Card, Empty } from '../parts/page.js';
import { Markdown, Plain } from '../parts/text.js';
import { Time } from '../parts/time.js';

const DISCARD = {
  title: 'Discard the edit?',
  text: "The summariser's text, if there is one, is shown again.",
  yes: 'Discard',
};

function Progress({ summary: { status, error, task_id } }: { summary: Summary }): VNode | null {
  const link = task_id && <a href={`/ui/tasks/${task_id}`}>See its task</a>;
  if (status === 'pending' || status === 'running')
    return <Callout tone="busy" icon="busy" title="Writing a summary" />;
  if (status !== 'failed') return null;
  return (
    <Callout tone="bad" icon="bad" title="The summariser failed">
      {error && <Plain text={error} />}
      <p>{link}</p>
    </Callout>
  );
}

export function SummaryTab({ id, summary }: { id: string; summary: Summary }): VNode {
  // The text that the edit began with: a summary that arrives meanwhile must not replace what is being typed.
  const [draft, setDraft] = useState<string>();
  const path = `/sessions/${id}/summary`;
  const { text, edited, generated, status } = summary;
  const close = (): void => setDraft(undefined);
  if (draft !== undefined) {
    const cancel = (
      <button type="button" onClick={close}>
        Cancel
      </button>
    );
    return (
      <div class="card padded">
        <Form submit="Save" others={cancel} onSubmit={(values) => send('PUT', path, { text: values.text }).then(close)}>
          <Field label="Summary, in Markdown" name="text" rows={12} required initial={draft} />
        </Form>
      </div>
    );
  }
  const actions = hasRole('submit') && (
    <div class="row">
      {edited !== null && (
        <Action variant="quiet" confirm={DISCARD} run={() => send('DELETE', path)}>
          Discard the edit
        </Action>
      )}
      <button onClick={() => setDraft(text ?? '')}>{text ? 'Edit' : 'Write one'}</button>
      {status !== 'off' && (
        <Action icon="again" run={() => send('POST', `/sessions/${id}/summarize`)}>
          {generated ? 'Summarise again' : 'Summarise'}
        </Action>
      )}
    </div>
  );
  return (
    <>
      <Progress summary={summary} />
      {text ? (
        <Card title="Summary" aside={actions}>
          <Markdown text={text} />
          <small>
            {edited === null ? 'Written by the summariser' : 'Edited by a person'}{' '}
            <Time at={edited === null ? summary.generated_at : summary.edited_at} />
          </small>
          {edited !== null && generated && (
            <details>
              <summary>The summariser's version</summary>
              <Markdown text={generated} />
            </details>
          )}
        </Card>
      ) : (
        <Empty icon="file" title="No summary yet">
          {status === 'off' && (
            <p>
              Set <code>LONGHAUL_SUMMARY_AGENT</code> to an agent's name, and each finished session gets one.
            </p>
          )}
          {actions}
        </Empty>
      )}
    </>
  );
}
