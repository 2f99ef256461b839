import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Summary } from '../../../contract/api/sessions.js';
import { send } from '../lib/api.js';
import { draftOf } from '../lib/drafts.js';
import { useStore } from '../lib/store.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Field } from '../parts/fields.js';
import { Form, type Values } from '../parts/form.js';
import { Callout, Card, Empty } from '../parts/page.js';
import { Markdown, Plain } from '../parts/text.js';
import { Time } from '../parts/time.js';
import type { TabProps } from './paged.js';

const DISCARD = {
  title: 'Discard the edit?',
  text: "The summariser's text, if there is one, is shown again.",
  yes: 'Discard',
};

const DRAFT = 'summary';

const summarise = (id: string): Promise<Summary> => send('POST', `/sessions/${id}/summarize`);

/** Stands above every tab, since a session without a summary does not open on that one. */
export function SummaryError({ session: { session_id, summary } }: TabProps): VNode | null {
  const { status, error, task_id } = summary;
  if (!error || status === 'off') return null;
  return (
    <Callout tone="bad" icon="bad" title={status === 'failed' ? 'The summariser failed' : 'The summary is held up'}>
      <Plain text={error} />
      <div class="row">
        {hasRole('submit') && (
          <Action icon="again" run={() => summarise(session_id)}>
            Try again
          </Action>
        )}
        {status === 'failed' && task_id && <a href={`/ui/tasks/${task_id}`}>See its task</a>}
      </div>
    </Callout>
  );
}

function SummaryEditor({ path, summary, close }: { path: string; summary: Summary; close: () => void }): VNode {
  const cancel = (
    <button type="button" onClick={() => (draftOf(DRAFT).drop(), close())}>
      Cancel
    </button>
  );
  const save = ({ text }: Values, _: HTMLFormElement, ifMatch: string | undefined): Promise<void> =>
    send('PUT', path, { text }, { ifMatch }).then(close);
  const showSaved = (): VNode => (
    <Card title="The summary as it is saved now">
      {summary.text ? <Markdown text={summary.text} /> : <p>There is none.</p>}
    </Card>
  );
  return (
    <div class="card padded">
      <Form submit="Save" draft={DRAFT} etag={summary.etag} changesSince={showSaved} others={cancel} onSubmit={save}>
        <Field label="Summary, in Markdown" name="text" rows={12} required initial={summary.text} />
      </Form>
    </div>
  );
}

export function SummaryTab({ session: { session_id: id, summary } }: TabProps): VNode {
  const [opened, setOpened] = useState(false);
  const hasDraft = 'text' in useStore(draftOf(DRAFT).typed);
  const path = `/sessions/${id}/summary`;
  const { text, edited, generated, status, error, etag } = summary;
  if (hasRole('submit') && (opened || hasDraft))
    return <SummaryEditor path={path} summary={summary} close={() => setOpened(false)} />;
  const actions = hasRole('submit') && (
    <div class="row">
      {edited !== null && (
        <Action variant="quiet" confirm={DISCARD} run={() => send('DELETE', path, undefined, { ifMatch: etag })}>
          Discard the edit
        </Action>
      )}
      <button onClick={() => setOpened(true)}>{text ? 'Edit' : 'Write one'}</button>
      {status !== 'off' && (
        <Action icon="again" run={() => summarise(id)}>
          {generated ? 'Summarise again' : 'Summarise'}
        </Action>
      )}
    </div>
  );
  return (
    <>
      {(status === 'pending' || status === 'running') && !error && (
        <Callout tone="busy" icon="busy" title="Writing a summary" />
      )}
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
