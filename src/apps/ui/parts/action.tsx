import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ApiError } from '../lib/api.js';
import { publish } from '../lib/live.js';
import { Dialog } from './dialog.js';
import { Form } from './form.js';
import { Icon, type IconName } from './icon.js';
import { toast } from './toasts.js';

interface ActionProps {
  run: () => Promise<unknown>;
  icon?: IconName;
  variant?: 'primary' | 'quiet' | 'danger';
  /** The button's name, for screen readers, where its content is only an icon or is ambiguous. */
  label?: string;
  /** Asks for confirmation first, for an action that cannot be undone. */
  confirm?: { title: string; text: string; yes: string };
  children?: ComponentChildren;
}

/** A button that calls the API, ignores clicks while it waits, and shows a toast on failure. */
export function Action({ run, icon, variant, label, confirm, children }: ActionProps): VNode {
  const [state, setState] = useState<'idle' | 'asking' | 'busy'>('idle');
  const close = (): void => setState('idle');
  const fail = (error: Error): void =>
    toast([error.message, ...(error instanceof ApiError ? error.details : [])].join(' '), 'bad');
  const click = (): void => {
    if (state !== 'idle') return;
    setState(confirm ? 'asking' : 'busy');
    if (!confirm)
      void run()
        .then(() => publish('sync'), fail)
        .finally(close);
  };
  const goBack = (
    <button type="button" onClick={close}>
      Go back
    </button>
  );
  return (
    <>
      <button type="button" class={variant} aria-label={label} aria-disabled={state === 'busy'} onClick={click}>
        {icon && <Icon name={state === 'busy' ? 'busy' : icon} />}
        {children}
      </button>
      {confirm && state === 'asking' && (
        <Dialog title={confirm.title} onClose={close}>
          <Form submit={confirm.yes} variant="primary danger" others={goBack} onSubmit={() => run().then(close)}>
            <p>{confirm.text}</p>
          </Form>
        </Dialog>
      )}
    </>
  );
}

/** A value that one click selects. The copy button needs a secure context, as the clipboard API does. */
export function Copyable({ text, label }: { text: string; label: string }): VNode {
  const copy = (): Promise<void> => navigator.clipboard.writeText(text).then(() => toast('Copied.'));
  return (
    <span class="copyable">
      <code>{text}</code>
      {isSecureContext && <Action run={copy} icon="copy" variant="quiet" label={`Copy the ${label}`} />}
    </span>
  );
}
