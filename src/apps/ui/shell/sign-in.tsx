import type { VNode } from 'preact';
import { ApiError, apiKey, call, keyWasRefused } from '../lib/api.js';
import { Store, useStore } from '../lib/store.js';
import { Field } from '../parts/fields.js';
import { Form } from '../parts/form.js';
import { ErrorAlert } from '../parts/page.js';

const KEY_REFUSED = new Error('The saved key is no longer accepted. Sign in again.');
const linkProblem = new Store<Error | undefined>(undefined);

/** Redeems the ticket of the link that `longhaul dev` prints, and clears it from the address bar. */
export async function signInFromLink(): Promise<void> {
  const ticket = new URLSearchParams(location.hash.slice(1)).get('ticket');
  if (!ticket) return;
  history.replaceState(null, '', location.pathname + location.search);
  try {
    const answer = await call('/sign-in', { method: 'POST', body: { ticket }, key: null });
    apiKey.set(((await answer.json()) as { key: string }).key);
  } catch (error) {
    linkProblem.set(error as Error);
  }
}

async function signIn(key: string): Promise<void> {
  linkProblem.set(undefined);
  keyWasRefused.set(null);
  const refused = new Error('That key is not accepted.');
  // `fetch` throws on other characters in a header.
  if (!/^[!-~]+$/.test(key)) throw refused;
  await call('/me', { key }).catch((error: unknown) => {
    throw error instanceof ApiError && error.code === 'invalid_api_key' ? refused : error;
  });
  apiKey.set(key);
}

export function SignIn(): VNode {
  const linkError = useStore(linkProblem);
  const keyError = useStore(keyWasRefused) ? KEY_REFUSED : undefined;
  const hint = (
    <>
      Open the link that <code>npm start</code> printed, or paste <code>LONGHAUL_API_KEY</code> or a key from{' '}
      <code>longhaul keys</code>. This browser keeps it until you sign out.
    </>
  );
  return (
    <main class="sign-in card padded stack">
      <img src="/ui/assets/icon.svg" alt="" width={40} height={40} />
      <h1>Sign in to Longhaul</h1>
      <ErrorAlert error={linkError ?? keyError} />
      <Form submit="Sign in" onSubmit={({ key = '' }) => signIn(key.trim())}>
        <Field label="API key" name="key" type="password" required hint={hint} />
      </Form>
    </main>
  );
}
