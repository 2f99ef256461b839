import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { TRIGGER_LIMITS } from '../../../contract/api/trigger-limits.js';
import type { Trigger, TriggerMode, TriggerRequest } from '../../../contract/api/triggers.js';
import { send } from '../lib/api.js';
import { useDraft } from '../lib/drafts.js';
import { FieldError } from '../lib/field-errors.js';
import { navigate, useQuery } from '../lib/router.js';
import { Check, Field, FieldGroup, Select } from '../parts/fields.js';
import { Form, numberOf, type Values } from '../parts/form.js';
import { Page } from '../parts/page.js';
import { newSecret } from '../parts/shown-once.js';
import { useAgentChoice } from '../registry/entries.js';
import { LivePreview } from './schedule-times.js';

const MODES: Record<TriggerMode, string> = {
  timer: 'After a delay',
  schedule: 'On a schedule',
  command: 'When a command succeeds',
  poll: 'When a repeated command succeeds',
  webhook: 'When a URL is called',
};

const TIME_ZONES = Intl.supportedValuesOf('timeZone');

function ScheduleFields(): VNode {
  const [cron, setCron] = useState('');
  const [zone, setZone] = useState('');
  const example = (
    <>
      <code>0 9 * * 1-5</code> is each weekday at 9:00.
    </>
  );
  return (
    <>
      <div class="columns">
        <Field label="Cron expression" name="cron" code required hint={example} onValue={setCron} />
        <Field
          label="Time zone"
          name="time_zone"
          initial={Intl.DateTimeFormat().resolvedOptions().timeZone}
          placeholder="UTC"
          suggestions={TIME_ZONES}
          onValue={setZone}
        />
      </div>
      <LivePreview cron={cron} time_zone={zone} />
    </>
  );
}

function ConditionFields({ mode }: { mode: string }): VNode {
  return (
    <>
      {mode === 'timer' && (
        <Field label="Delay, in minutes" name="minutes" paths={['seconds']} type="number" required initial={30} />
      )}
      {mode === 'schedule' && <ScheduleFields />}
      {mode === 'webhook' && (
        <FieldGroup label="Its URL" paths={['reusable', 'pass_body']}>
          <Check label="Can be called again and again" name="reusable" />
          <Check label="Gives the POST's body to the agent, as a file" name="pass_body" />
        </FieldGroup>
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
  const [mode, setMode] = useDraft('mode', 'timer');
  const agent = useAgentChoice();
  const create = async ({
    minutes,
    poll_interval,
    reusable,
    pass_body,
    time_zone,
    ...texts
  }: Values): Promise<void> => {
    const seconds = numberOf(minutes, 60);
    // The API's limits are in seconds, which would not fit this field.
    if (seconds === 0 || (seconds ?? 0) > TRIGGER_LIMITS.timerSeconds)
      throw new FieldError('minutes', 'The delay must be from a second to 366 days.');
    const request: TriggerRequest = {
      ...texts,
      session_id,
      seconds,
      time_zone: time_zone?.trim(),
      ...(reusable && { reusable: true }),
      ...(pass_body && { pass_body: true }),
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
          <Field label="Prompt" name="prompt" paths={['instructions']} rows={5} required />
          <Field label="Name" name="name" placeholder="The first line of the prompt" />
        </Form>
      </div>
    </Page>
  );
}
