import { readQuietly } from '../../lib/files.js';

let extraAuthorities: string[] = [];

/**
 * Trusts the certificate authorities in the task's `NODE_EXTRA_CA_CERTS`, which the API may need. The runner reads the
 * file itself, because Node would print a warning about a file that does not exist yet.
 */
export function trustAuthoritiesIn(taskFile: string | undefined): void {
  const certificates = taskFile && readQuietly(taskFile);
  if (certificates)
    extraAuthorities = [readQuietly(process.env.NODE_EXTRA_CA_CERTS ?? '') ?? '', certificates].filter(Boolean);
}

/** The `ca` option for HTTPS requests. Undefined selects Node's defaults. */
export async function trustedAuthorities(): Promise<string[] | undefined> {
  if (extraAuthorities.length === 0) return undefined;
  return [...(await import('node:tls')).rootCertificates, ...extraAuthorities];
}
