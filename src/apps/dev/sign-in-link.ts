import { issueTicket } from '../../features/dashboard/tickets.js';
import type { Embedded } from './embedded.js';

/** A browser sends no fragment, so the ticket is in no request line that a server or a proxy logs. */
export function signInLink({ url, settings }: Embedded): string {
  return `${url}/ui#ticket=${issueTicket(settings)}`;
}
