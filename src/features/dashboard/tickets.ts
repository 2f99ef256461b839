import { ApiError } from '../../contract/api/errors.js';
import { hmac, sameSecret } from '../../lib/hashing.js';
import type { Settings } from '../../platform/config/settings.js';

const TICKET_LIFETIME_MS = 24 * 3600_000;

type Keys = Pick<Settings, 'secretKey' | 'apiKey' | 'embedded'>;

/** Frozen: the signed text, so that a printed link outlives an upgrade. */
function signTicket({ secretKey, apiKey }: Keys, expires: number): string {
  return `${expires.toString(36)}.${hmac(secretKey, `sign-in/${expires}/${apiKey}`).slice(0, 32)}`;
}

/** The sign-in link holds a ticket that expires, so that terminal logs and browser history never hold the API key. */
export function issueTicket(keys: Keys, now = Date.now()): string {
  return signTicket(keys, now + TICKET_LIFETIME_MS);
}

/** Returns the API key. Only the embedded server prints a sign-in link, so only it accepts a ticket. */
export function redeemTicket(keys: Keys, ticket: string): string {
  const expires = Number.parseInt(ticket, 36);
  if (keys.embedded && keys.apiKey && expires > Date.now() && sameSecret(ticket, signTicket(keys, expires)))
    return keys.apiKey;
  throw new ApiError(
    'invalid_link',
    'The sign-in link is wrong or over a day old. Restart Longhaul for a new one, or use the key.',
  );
}
