import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { QueueStatus } from '../../../contract/api/queue.js';
import { send } from '../lib/api.js';
import { plural } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { Store, useStore } from '../lib/store.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Dialog } from '../parts/dialog.js';
import { Field } from '../parts/fields.js';
import { Form } from '../parts/form.js';
import { Callout } from '../parts/page.js';
import { Time } from '../parts/time.js';

const isPaused = new Store<boolean | undefined>(undefined);

/** Stands above every page while the queue is paused. */
export function PauseBanner(): VNode | null {
  const queue = useResource<QueueStatus>('/queue', ['tasks']).data;
  useEffect(() => isPaused.set(queue?.paused), [queue]);
  if (!queue?.paused) return null;
  const { paused_by, paused_at, reason, drained, running, waiting } = queue;
  return (
    <section aria-label="Queue">
      <Callout tone="warn" icon="wait" title={drained ? 'The queue is paused and drained' : 'The queue is paused'}>
        <div class="row">
          <div class="grow">
            {reason && <p dir="auto">{reason}</p>}
            <p>
              Paused by {paused_by}, <Time at={paused_at} />. {plural(running, 'task')} running,{' '}
              {plural(waiting, 'task')} waiting. New tasks are accepted, and wait.
            </p>
          </div>
          {hasRole('admin') && <Action run={() => send('POST', '/queue/resume')}>Resume the queue</Action>}
        </div>
      </Callout>
    </section>
  );
}

export function PauseButton(): VNode {
  const [asking, setAsking] = useState(false);
  const close = (): void => setAsking(false);
  const isOffered = useStore(isPaused) === false && hasRole('admin');
  return (
    <>
      {isOffered && (
        <button type="button" onClick={() => setAsking(true)}>
          Pause the queue
        </button>
      )}
      {asking && (
        <Dialog title="Pause the queue?" onClose={close}>
          <Form submit="Pause" onSubmit={({ reason }) => send('POST', '/queue/pause', { reason }).then(close)}>
            <p>New tasks are accepted, but none starts until the queue is resumed. Running tasks go on.</p>
            <Field label="Reason" name="reason" hint="Optional. Each waiting task shows it." />
          </Form>
        </Dialog>
      )}
    </>
  );
}
