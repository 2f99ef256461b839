import type { VNode } from 'preact';
import type { Trigger } from '../../../contract/api/triggers.js';
import { send } from '../lib/api.js';
import { formatDuration } from '../lib/format.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Status } from '../parts/badge.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { toast } from '../parts/toasts.js';

export function describeCondition({ mode, seconds, command, poll_interval, cron, time_zone }: Trigger): string {
  if (mode === 'timer') return `After ${formatDuration(seconds)}`;
  if (mode === 'command') return `When this succeeds: ${command}`;
  if (mode === 'poll') return `Every ${formatDuration(poll_interval)} until this succeeds: ${command}`;
  if (mode === 'schedule') return cron ? `On the schedule ${cron} (${time_zone ?? 'UTC'})` : 'A run of a schedule';
  return 'When its URL is called';
}

export function TriggerStatus({ trigger: { status, paused } }: { trigger: Trigger }): VNode {
  return <Status status={paused && status === 'waiting' ? 'paused' : status} />;
}

export function TriggerActions({ trigger, inRow }: { trigger: Trigger; inRow?: boolean }): VNode | null {
  if (trigger.status !== 'waiting' || !hasRole('submit')) return null;
  const path = `/triggers/${trigger.trigger_id}`;
  const confirm = {
    title: 'Cancel this trigger?',
    text: `“${trigger.name}” will not fire.`,
    yes: 'Cancel the trigger',
  };
  return (
    <div class="row tight end">
      {trigger.mode === 'schedule' && !inRow && (
        <Action run={() => send('POST', `${path}/${trigger.paused ? 'resume' : 'pause'}`)}>
          {trigger.paused ? 'Resume' : 'Pause'}
        </Action>
      )}
      <Action variant={inRow ? 'quiet' : 'danger'} confirm={confirm} run={() => send('DELETE', path)}>
        Cancel
      </Action>
      <Action icon="triggers" run={() => send('POST', `${path}/fire`).then(() => toast(`Fired “${trigger.name}”.`))}>
        Fire now
      </Action>
    </div>
  );
}

function NameCell({ trigger }: { trigger: Trigger }): VNode {
  const { response_text: reply, error, message } = trigger;
  return (
    <>
      <a class="row-link clip" href={`/ui/triggers/${trigger.trigger_id}`} dir="auto">
        {trigger.name}
      </a>
      <small class="clip">
        {(error ?? message ?? (reply ? `Reply: ${reply}` : describeCondition(trigger))).slice(0, 200)}
      </small>
    </>
  );
}

const COLUMNS: Column<Trigger>[] = [
  { title: 'Trigger', variant: 'main', cell: (trigger) => <NameCell trigger={trigger} /> },
  { title: 'Status', cell: (trigger) => <TriggerStatus trigger={trigger} /> },
  { title: 'Next', variant: 'number minor', cell: ({ next_at }) => <Time at={next_at} /> },
  { title: 'Fired', variant: 'number minor', cell: ({ fired_at }) => <Time at={fired_at} /> },
  { title: 'Actions', variant: 'actions', cell: (trigger) => <TriggerActions trigger={trigger} inRow /> },
];

export function TriggerTable({ triggers }: { triggers: Trigger[] }): VNode {
  return <Table label="Triggers" rows={triggers} keyOf={(trigger) => trigger.trigger_id} columns={COLUMNS} />;
}
