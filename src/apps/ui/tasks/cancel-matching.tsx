import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ACTIVE_STATUSES } from '../../../contract/api/statuses.js';
import type { BulkCancel, TaskFilter } from '../../../contract/api/task-filter.js';
import { send } from '../lib/api.js';
import { formatCount, plural } from '../lib/format.js';
import { useStore } from '../lib/store.js';
import { hasRole } from '../lib/viewer.js';
import { workload } from '../lib/workload.js';
import { Action } from '../parts/action.js';
import { Dialog } from '../parts/dialog.js';
import { Form } from '../parts/form.js';
import { toast } from '../parts/toasts.js';

/** What was asked and shown, so that the confirmation cancels just that. */
interface Preview {
  request: object;
  matches: BulkCancel;
}

const post = (request: object): Promise<BulkCancel> => send('POST', '/tasks/cancel', request);

async function cancel({ request, matches }: Preview): Promise<void> {
  let cancelled = 0;
  for (let { remaining } = matches; remaining > 0;) {
    const result = await post({ ...request, as_of: matches.as_of });
    cancelled += result.cancelled;
    remaining = result.remaining;
  }
  toast(`Cancelling ${plural(cancelled, 'task')}.`);
}

function Confirmation({ preview, onClose }: { preview: Preview; onClose: () => void }): VNode {
  const { matched, running, tasks } = preview.matches;
  const count = plural(matched, 'task');
  const goBack = (
    <button type="button" onClick={onClose}>
      Go back
    </button>
  );
  return (
    <Dialog title={`Cancel ${count}?`} onClose={onClose}>
      <Form
        submit={`Cancel ${count}`}
        variant="primary danger"
        others={goBack}
        onSubmit={() => cancel(preview).then(onClose)}
      >
        <p>
          {formatCount(running)} running, {formatCount(matched - running)} waiting. This cannot be undone.
        </p>
        <div>
          {tasks.map(({ task_id, name }) => (
            <p key={task_id} class="clip" dir="auto">
              {name}
            </p>
          ))}
          {matched > tasks.length && <small>and {formatCount(matched - tasks.length)} more</small>}
        </div>
      </Form>
    </Dialog>
  );
}

function canMatchActive({ status = 'active', reason, ended_since }: TaskFilter): boolean {
  return ['active', ...ACTIVE_STATUSES].includes(status) && !reason && !ended_since;
}

/** Cancels the active tasks that match the list's filter, on all of its pages. */
export function CancelMatching({ filter }: { filter: TaskFilter }): VNode {
  const [preview, setPreview] = useState<Preview>();
  const { queued = 0, running = 0 } = useStore(workload) ?? {};
  const request = { ...filter, all: Object.keys(filter).length === 0 };
  const ask = async (): Promise<void> => {
    const matches = await post({ ...request, dry_run: true });
    if (matches.matched > 0) setPreview({ request, matches });
    else toast('No active task matches.');
  };
  return (
    <>
      {hasRole('submit') && queued + running > 0 && canMatchActive(filter) && (
        <Action run={ask} icon="stopped" variant="danger">
          {request.all ? 'Cancel all' : 'Cancel matching'}
        </Action>
      )}
      {preview && <Confirmation preview={preview} onClose={() => setPreview(undefined)} />}
    </>
  );
}
