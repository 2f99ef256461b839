import { readQuietly } from '../lib/processes.js';

let extraAuthorities: string[] = [];

/**
 * A task may name the private authority of its own API in `NODE_EXTRA_CA_CERTS`. The file is read here and not by Node,
 * which would complain in the log of one that only the agent will have.
 */
export function trustAuthoritiesIn(taskFile: string | undefined): void {
  const given = taskFile && readQuietly(taskFile);
  if (given) extraAuthorities = [readQuietly(process.env.NODE_EXTRA_CA_CERTS ?? '') ?? '', given].filter(Boolean);
}

/** The `ca` of an HTTPS request. Undefined leaves it to Node. */
export async function trustedAuthorities(): Promise<string[] | undefined> {
  if (extraAuthorities.length === 0) return undefined;
  return [...(await import('node:tls')).rootCertificates, ...extraAuthorities];
}
