import { setMaxListeners } from 'node:events';
import { publishLimits } from '../../features/queue/queue.js';
import { errorCode } from '../../lib/errors.js';
import type { SharedDeps } from '../wiring/open-deps.js';
import { buildApp } from './app.js';

const DRAIN_TIMEOUT_MS = 10_000;

export async function startApi(deps: SharedDeps): Promise<{ stop(): Promise<void> }> {
  const { db, settings } = deps;
  const { host, port } = settings;
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  await publishLimits(db, 'api', settings);
  const app = await buildApp({ ...deps, closing: closing.signal });
  await app.listen({ host, port }).catch((cause: unknown) => {
    if (errorCode(cause) !== 'EADDRINUSE') throw cause;
    throw new Error(`Port ${port} is in use; stop what listens there, or set LONGHAUL_PORT to another.`, { cause });
  });
  return {
    async stop(): Promise<void> {
      closing.abort();
      // A connection that was busy when the close began would otherwise stay open, idle.
      const idle = setInterval(() => app.server.closeIdleConnections(), 100);
      const overdue = setTimeout(() => app.server.closeAllConnections(), DRAIN_TIMEOUT_MS);
      await app.close();
      clearInterval(idle);
      clearTimeout(overdue);
    },
  };
}
