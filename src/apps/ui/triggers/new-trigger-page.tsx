import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Trigger, TriggerMode, TriggerRequest } from '../../../contract/api/triggers.js';
import { send } from '../lib/api.js';
import { navigate, useQuery } from '../lib/router.js';
import { Field, Form, numberOf, Select, type Values } from '../parts/form.js';
import { Page } from '../parts/page.js';
import { newSecret } from '../parts/shown-once.js';
import { useAgentChoice } from '../registry/entries.js';

const MODES: Record<TriggerMode, string> = {
  timer: 'After a delay',
  schedule: 'On a schedule',
  command: 'When a command succeeds',
  poll: 'When a repeated command succeeds',
  webhook: 'When a URL is called',
};

function ConditionFields({ mode }: { mode: string }): VNode {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return (
    <>
      {mode === 'timer' && <Field label="Delay, in minutes" name="minutes" type="number" required initial={30} />}
      {mode === 'schedule' && (
        <div class="columns">
          <Field
            label="Cron expression"
            name="cron"
            code
            required
            hint={
              <>
                <code>0 9 * * 1-5</code> is each weekday at 9:00.
              </>
            }
          />
          <Field label="Time zone" name="time_zone" initial={zone} />
        </div>
      )}
      {(mode === 'command' || mode === 'poll') && (
        <Field label="Command" name="command" rows={2} code required hint="A script for sh; it runs where agents do." />
      )}
      {mode === 'poll' && (
        <Field label="Seconds between runs" name="poll_interval" type="number" required initial={60} />
      )}
    </>
  );
}

export function NewTriggerPage(): VNode {
  const [{ session_id }] = useQuery();
  const [mode, setMode] = useState('timer');
  const agent = useAgentChoice();
  const create = async ({ minutes, poll_interval, ...texts }: Values): Promise<void> => {
    const request: TriggerRequest = {
      ...texts,
      session_id,
      seconds: numberOf(minutes, 60),
      poll_interval: numberOf(poll_interval),
    };
    const { trigger_id: id, fire_url } = await send<Trigger>('POST', '/triggers', request);
    if (fire_url) newSecret.set({ id, text: fire_url });
    navigate(`/ui/triggers/${id}`);
  };
  const lead = session_id && (
    <span>
      The prompt goes to <a href={`/ui/history/${encodeURIComponent(session_id)}`}>this session</a>.
    </span>
  );
  return (
    <Page title="New trigger" parent={['Triggers', '/ui/triggers']} lead={lead}>
      <div class="card padded form-card">
        <Form submit="Create trigger" onSubmit={create}>
          <Select label="Fire" value={mode} choices={MODES} onChange={setMode} />
          <ConditionFields mode={mode} />
          {!session_id && agent.field}
          <Field label="Prompt" name="prompt" rows={5} required />
          <Field label="Name" name="name" placeholder="The first line of the prompt" />
        </Form>
      </div>
    </Page>
  );
}
