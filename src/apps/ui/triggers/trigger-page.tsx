import type { VNode } from 'preact';
import type { Trigger, TriggerPage as Triggers } from '../../../contract/api/triggers.js';
import { CRON_RULES } from '../../../contract/workflow/trigger-names.js';
import { withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { Copyable } from '../parts/action.js';
import { Callout, Card, Facts, Loaded, Page, Pager } from '../parts/page.js';
import { ShownOnce } from '../parts/shown-once.js';
import { Markdown, Plain } from '../parts/text.js';
import { Time } from '../parts/time.js';
import { describeCondition, TriggerActions, TriggerStatus, TriggerTable } from './trigger-table.js';

function Runs({ id }: { id: string }): VNode | null {
  const [{ cursor }] = useQuery();
  const { data } = useResource<Triggers>(withQuery('/triggers', { status: 'all', schedule_id: id, cursor }), [
    'triggers',
  ]);
  if (!data?.triggers.length) return null;
  return (
    <>
      <h2>Runs</h2>
      <TriggerTable triggers={data.triggers} />
      <Pager next={data.next_cursor} />
    </>
  );
}

function About({ trigger }: { trigger: Trigger }): VNode {
  const time = (at: string | null): VNode | null => (at ? <Time at={at} /> : null);
  const link = (section: string, id: string | null, text: string): VNode | null =>
    id ? <a href={`/ui/${section}/${id}`}>{text}</a> : null;
  const facts = {
    Agent: trigger.agent,
    Model: trigger.model,
    Created: time(trigger.created_at),
    'Created by': link('tasks', trigger.created_by_task_id, 'An agent') ?? trigger.created_by,
    'Read by': trigger.cron_meaning && CRON_RULES[trigger.cron_meaning],
    Next: time(trigger.next_at),
    'Given up': trigger.status === 'waiting' && time(trigger.expires_at),
    Checks: link('tasks', trigger.check_task_id, `${trigger.checks}; see the latest`),
    Fired: time(trigger.fired_at),
    Delivered: time(trigger.delivered_at),
    Schedule: link('triggers', trigger.schedule_id, 'Open the schedule'),
    Task: link('tasks', trigger.task_id, 'Open the task'),
    Session: link('history', trigger.session_id, 'Open the session'),
  };
  return (
    <Card title="About">
      <Facts facts={facts} />
      <Copyable text={trigger.trigger_id} label="trigger's id" />
    </Card>
  );
}

function TriggerView({ trigger }: { trigger: Trigger }): VNode {
  const { trigger_id: id, error, message, response_text: reply } = trigger;
  const lead = (
    <>
      <TriggerStatus trigger={trigger} />
      <span>{describeCondition(trigger)}</span>
    </>
  );
  return (
    <Page
      title={trigger.name}
      parent={['Triggers', '/ui/triggers']}
      lead={lead}
      actions={<TriggerActions trigger={trigger} />}
    >
      <div class="split">
        <div class="stack">
          {trigger.status === 'waiting' && (
            <ShownOnce id={id} name="URL" use="A POST to it fires this trigger, and needs no API key." />
          )}
          {error && <Callout tone="bad" icon="bad" title={error} />}
          {message && <Callout tone="busy" icon="wait" title={message} />}
          {trigger.fallback_used && (
            <Callout tone="warn" icon="warn" title="The prompt went to a new session">
              <p>{trigger.fallback_reason}</p>
            </Callout>
          )}
          <Card title="Prompt">
            <Plain text={trigger.prompt} />
          </Card>
          {reply !== null && (
            <Card title="Reply">
              <Markdown text={reply} />
            </Card>
          )}
          {trigger.mode === 'schedule' && <Runs id={id} />}
        </div>
        <About trigger={trigger} />
      </div>
    </Page>
  );
}

export function TriggerPage({ id }: { id: string }): VNode {
  const trigger = useResource<Trigger>(`/triggers/${id}`, ['triggers']);
  return <Loaded from={trigger}>{(data) => <TriggerView trigger={data} />}</Loaded>;
}
