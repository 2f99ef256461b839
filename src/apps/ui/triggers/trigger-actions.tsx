import type { VNode } from 'preact';
import type { Trigger } from '../../../contract/api/triggers.js';
import { send } from '../lib/api.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { newSecret } from '../parts/shown-once.js';
import { toast } from '../parts/toasts.js';

const REISSUE = { title: 'Make a new fire URL?', text: 'The old one stops working at once.', yes: 'Make a new one' };

interface Props {
  trigger: Trigger;
  inRow?: boolean;
}

export const hasRuns = ({ mode, schedule_id, reusable }: Trigger): boolean =>
  reusable || (mode === 'schedule' && !schedule_id);

function describeCancel(trigger: Trigger): string {
  if (trigger.status === 'delivered') return 'has started its task, which will be cancelled.';
  if (trigger.status === 'fired') return 'will not start its task.';
  return hasRuns(trigger) ? 'will start no more tasks. Those that it has started go on.' : 'will not fire.';
}

/** A delivered trigger ends with its task, so that is what is cancelled. */
function Cancel({ trigger, inRow }: Props): VNode {
  const { trigger_id, task_id, status, name } = trigger;
  const text = `“${name}” ${describeCancel(trigger)}`;
  const confirm = { title: 'Cancel this trigger?', text, yes: 'Cancel the trigger' };
  const cancel = (): Promise<unknown> =>
    status === 'delivered' ? send('POST', `/tasks/${task_id}/cancel`) : send('DELETE', `/triggers/${trigger_id}`);
  return (
    <Action variant={inRow ? 'quiet' : 'danger'} confirm={confirm} run={cancel}>
      Cancel
    </Action>
  );
}

export function TriggerActions({ trigger, inRow }: Props): VNode | null {
  const { trigger_id: id, name, paused } = trigger;
  if (trigger.ended_at || !hasRole('submit')) return null;
  const isWaiting = trigger.status === 'waiting';
  const reissue = async (): Promise<void> => {
    const { fire_url } = await send<Trigger>('POST', `/triggers/${id}/fire-url`);
    newSecret.set({ id, text: fire_url ?? '' });
  };
  return (
    <div class={inRow ? 'row tight end' : 'row'}>
      {!inRow && isWaiting && trigger.mode === 'webhook' && (!trigger.slug || hasRole('admin')) && (
        <Action confirm={REISSUE} run={reissue}>
          New URL
        </Action>
      )}
      {!inRow && hasRuns(trigger) && (
        <Action run={() => send('POST', `/triggers/${id}/${paused ? 'resume' : 'pause'}`)}>
          {paused ? 'Resume' : 'Pause'}
        </Action>
      )}
      <Cancel trigger={trigger} inRow={inRow} />
      {isWaiting && (
        <Action icon="triggers" run={() => send('POST', `/triggers/${id}/fire`).then(() => toast(`Fired “${name}”.`))}>
          Fire now
        </Action>
      )}
    </div>
  );
}
