import { issueTicket } from '../../features/dashboard/tickets.js';
import type { Embedded } from './embedded.js';

/** The ticket is in the fragment, which a browser never sends, so no server or proxy logs it. */
export function signInLink({ url, settings }: Embedded): string {
  return `${url}/ui#ticket=${issueTicket(settings)}`;
}
