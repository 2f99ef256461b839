import type { VNode } from 'preact';
import type { Trigger } from '../../../contract/api/triggers.js';
import { formatDuration } from '../lib/format.js';
import { Badge, Status } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { Table, type Column } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { TriggerActions } from './trigger-actions.js';
import { describeWarning } from './warnings.js';

/** A trigger's record also tells of its task and its agent. */
export const TRIGGER_TOPICS = ['triggers', 'tasks', 'registry'];

export function describeCondition(trigger: Trigger): string {
  const { mode, seconds, command, poll_interval, cron, time_zone, description } = trigger;
  if (mode === 'timer') return `After ${formatDuration(seconds)}`;
  if (mode === 'command') return `When this succeeds: ${command}`;
  if (mode === 'poll') return `Every ${formatDuration(poll_interval)} until this succeeds: ${command}`;
  if (trigger.schedule_id) return mode === 'schedule' ? 'A run of a schedule' : 'A run of a reusable URL';
  if (mode === 'schedule') return `${description ?? `On the schedule ${cron}`} (${time_zone ?? 'UTC'})`;
  return trigger.reusable ? 'Each time its URL is called' : 'When its URL is called';
}

/** What "Waiting" or "Fired" would hide. */
function troubleOf({ message, warnings, last_run }: Trigger): { tone: 'bad' | 'warn'; label: string } | undefined {
  if (last_run?.status === 'failed') return { tone: 'bad', label: 'Last run failed' };
  if (message) return { tone: 'warn', label: 'Held' };
  if (last_run?.message) return { tone: 'warn', label: 'Run held' };
  return warnings.length > 0 ? { tone: 'bad', label: 'Broken' } : undefined;
}

export function TriggerStatus({ trigger }: { trigger: Trigger }): VNode {
  const { status, paused, needs_input, last_run } = trigger;
  if (status === 'cancelled' || status === 'failed') return <Status status={status} />;
  if (needs_input || last_run?.needs_input) return <Status status="needs_input" />;
  if (paused && status === 'waiting') return <Status status="paused" />;
  const trouble = troubleOf(trigger);
  if (!trouble) return <Status status={status} />;
  return (
    <Badge tone={trouble.tone}>
      <Icon name="warn" />
      {trouble.label}
    </Badge>
  );
}

function NameCell({ trigger }: { trigger: Trigger }): VNode {
  const { response_text: reply, error, message, last_run, warnings, ended_at } = trigger;
  const ofRun = last_run?.status === 'failed' ? last_run.error : last_run?.message;
  const problem = error ?? message ?? (ended_at ? null : ofRun) ?? warnings.map(describeWarning)[0];
  return (
    <>
      <div class="row tight">
        <a class="row-link clip" href={`/ui/triggers/${trigger.trigger_id}`} dir="auto">
          {trigger.name}
        </a>
        {/* A run has its schedule's name, and often its trouble too. */}
        {trigger.schedule_id && <Badge tone="accent">Run</Badge>}
        {trigger.slug && trigger.slug !== trigger.name && (
          <span class="badge plain tag">
            <span class="clip">{trigger.slug}</span>
          </span>
        )}
      </div>
      <small class="clip">{(problem ?? (reply ? `Reply: ${reply}` : describeCondition(trigger))).slice(0, 200)}</small>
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
