import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { Store, useStore } from '../lib/store.js';
import { Copyable } from './action.js';
import { Callout } from './page.js';

/** Carries a new secret from the form to the page that displays it, because the API returns it only once. */
export const newSecret = new Store<{ id: string; text: string } | undefined>(undefined);

export function ShownOnce({ id, name, use }: { id: string; name: string; use: string }): VNode | null {
  const secret = useStore(newSecret);
  const forget = (): void => {
    if (newSecret.value?.id === id) newSecret.set(undefined);
  };
  useEffect(() => forget, [id]);
  if (secret?.id !== id) return null;
  return (
    <Callout tone="accent" icon="secrets" title={`Copy the ${name} now; it is shown only this once`}>
      <p>{use}</p>
      <Copyable text={secret.text} label={name} />
    </Callout>
  );
}
