import type { VNode } from 'preact';
import type { Session } from '../../../contract/api/sessions.js';
import { BODY_FILE_NAME } from '../../../contract/api/trigger-limits.js';
import type { LastRun, Trigger, TriggerPage as Triggers } from '../../../contract/api/triggers.js';
import { CRON_RULES } from '../../../contract/workflow/trigger-names.js';
import { isVerbatim } from '../history/kinds.js';
import { withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { Copyable } from '../parts/action.js';
import { Callout, Card, Facts, Loaded, Page, Pager } from '../parts/page.js';
import { ShownOnce } from '../parts/shown-once.js';
import { Answer, Plain } from '../parts/text.js';
import { Time } from '../parts/time.js';
import { ScheduleTimes } from './schedule-times.js';
import { hasRuns, TriggerActions } from './trigger-actions.js';
import { describeCondition, TRIGGER_TOPICS, TriggerStatus, TriggerTable } from './trigger-table.js';
import { Warnings } from './warnings.js';

function Runs({ id }: { id: string }): VNode | null {
  const [{ cursor }] = useQuery();
  const { data } = useResource<Triggers>(
    withQuery('/triggers', { status: 'all', schedule_id: id, cursor }),
    TRIGGER_TOPICS,
  );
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
    Slug: trigger.slug,
    Agent: trigger.agent,
    Model: trigger.model,
    Created: time(trigger.created_at),
    'Created by': link('tasks', trigger.created_by_task_id, 'An agent') ?? trigger.created_by,
    'Cancelled by': trigger.cancelled_by,
    Cron: trigger.cron && <code>{trigger.cron}</code>,
    'Read by': trigger.cron_meaning && CRON_RULES[trigger.cron_meaning],
    Next: time(trigger.next_at),
    'Given up': trigger.status === 'waiting' && time(trigger.expires_at),
    Checks: link('tasks', trigger.check_task_id, `${trigger.checks}; see the latest`) ?? (trigger.checks || null),
    Fired: time(trigger.fired_at),
    Delivered: time(trigger.delivered_at),
    'A run of': link('triggers', trigger.schedule_id, trigger.mode === 'schedule' ? 'Its schedule' : 'Its trigger'),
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

function LastRunTrouble({ run }: { run: LastRun }): VNode | null {
  const hasFailed = run.status === 'failed';
  if (!hasFailed && !run.message) return null;
  return (
    <Callout tone={hasFailed ? 'bad' : 'warn'} icon="warn" title={`The last run ${hasFailed ? 'failed' : 'is held'}`}>
      <p>
        {run.error ?? run.message} <a href={`/ui/triggers/${run.trigger_id}`}>Open the run</a>
      </p>
    </Callout>
  );
}

/** Only the session knows whether a model or a script wrote its result. */
function Reply({ text, sessionId }: { text: string; sessionId: string | null }): VNode {
  const { data: session } = useResource<Session>(sessionId ? `/sessions/${sessionId}` : undefined);
  return (
    <Card title="Reply">
      <Answer text={text} verbatim={!session || isVerbatim(session)} />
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
            <ShownOnce
              id={id}
              name="URL"
              use={`${trigger.reusable ? 'Each' : 'A'} POST to it fires this trigger, and needs no API key.`}
            />
          )}
          {error && <Callout tone="bad" icon="bad" title={error} />}
          {message && (
            <Callout
              tone="warn"
              icon="wait"
              title={`Its ${trigger.status === 'waiting' ? 'command' : 'task'} cannot start yet`}
            >
              <p>{message}</p>
            </Callout>
          )}
          {trigger.last_run && <LastRunTrouble run={trigger.last_run} />}
          <Warnings title="This trigger cannot run as it is" lines={trigger.warnings} />
          {trigger.fallback_used && (
            <Callout tone="warn" icon="warn" title="The prompt went to a new session">
              <p>{trigger.fallback_reason}</p>
            </Callout>
          )}
          {trigger.next_times.length > 0 && (
            <Card title="Schedule">
              <ScheduleTimes next_times={trigger.next_times} time_zone={trigger.time_zone ?? 'UTC'} />
            </Card>
          )}
          <Card title="Prompt">
            <Plain text={trigger.prompt} />
            {trigger.pass_body && (
              <small>
                The agent finds the POST's body in <code>~/task_files/{BODY_FILE_NAME}</code>.
              </small>
            )}
          </Card>
          {reply !== null && <Reply text={reply} sessionId={trigger.session_id} />}
          {hasRuns(trigger) && <Runs id={id} />}
        </div>
        <About trigger={trigger} />
      </div>
    </Page>
  );
}

export function TriggerPage({ id }: { id: string }): VNode {
  const trigger = useResource<Trigger>(`/triggers/${id}`, TRIGGER_TOPICS);
  return <Loaded from={trigger}>{(data) => <TriggerView trigger={data} />}</Loaded>;
}
