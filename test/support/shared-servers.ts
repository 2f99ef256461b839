// The servers that global-setup/ starts once for a suite. Each file gets its own namespace, database and bucket in them.
import { inject } from 'vitest';
import { startEmbedded } from './embedded.js';
import { postgresAt } from './servers/postgres.js';
import { s3At } from './servers/s3.js';
import { temporalAt } from './servers/temporal.js';

export const sharedTemporal = () => temporalAt(inject('temporalAddress'));

/** What `startProduction` needs. A test that kills one of these starts its own in its place. */
export function sharedServers() {
  const { host, postgresPort, s3 } = inject('storage');
  return { host, postgres: postgresAt(postgresPort), s3: s3At(s3), temporal: sharedTemporal() };
}

/** `longhaul dev` with its own PGlite and folder store, in a new namespace of the shared Temporal. */
export async function startOnSharedTemporal(settings = {}) {
  const temporal = sharedTemporal();
  return startEmbedded({
    TEMPORAL_ADDRESS: temporal.address,
    TEMPORAL_NAMESPACE: await temporal.createNamespace(),
    // Records need a Temporal UI address to link to. No test opens it.
    LONGHAUL_TEMPORAL_UI_URL: 'http://temporal.test',
    ...settings,
  });
}
