import { ApiError } from '../../contract/api/errors.js';
import { hmac, sameSecret } from '../../lib/hashing.js';
import type { Settings } from '../../platform/config/settings.js';

const TICKET_MS = 24 * 3600_000;

type Keys = Pick<Settings, 'secretKey' | 'apiKey' | 'embedded'>;

function ticketUntil({ secretKey, apiKey }: Keys, expires: number): string {
  return `${expires.toString(36)}.${hmac(secretKey, `sign-in/${expires}/${apiKey}`).slice(0, 32)}`;
}

/** Stands for the API key in the sign-in link, so that no terminal log or browser history holds the key for good. */
export function issueTicket(keys: Keys, now = Date.now()): string {
  return ticketUntil(keys, now + TICKET_MS);
}

/** The API key. Only the embedded set-up prints a link, so only it takes a ticket. */
export function redeemTicket(keys: Keys, ticket: string): string {
  const expires = Number.parseInt(ticket, 36);
  if (keys.embedded && keys.apiKey && expires > Date.now() && sameSecret(ticket, ticketUntil(keys, expires)))
    return keys.apiKey;
  throw new ApiError(
    'invalid_link',
    'The sign-in link is wrong or over a day old. Restart Longhaul for a new one, or use the key.',
  );
}
