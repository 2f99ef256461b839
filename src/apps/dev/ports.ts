import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { describeError, errorCode } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';

export async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

async function tryPort(host: string, port: number): Promise<number> {
  const server = createServer().listen(port, host);
  await once(server, 'listening');
  const { port: bound } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return bound;
}

export async function anyFreePort(host: string, taken: number[] = []): Promise<number> {
  const port = await tryPort(host, 0);
  return taken.includes(port) ? anyFreePort(host, taken) : port;
}

export function portOrAnyFree(host: string, port: number): Promise<number> {
  return tryPort(host, port).catch(() => anyFreePort(host));
}

/** The server of a copy that was killed a moment ago may still be on its way out, so this waits a little. */
export async function requireFreePort(host: string, port: number, flag: string): Promise<number> {
  for (let tries = 0; ; tries++) {
    try {
      return await tryPort(host, port);
    } catch (cause) {
      const inUse = errorCode(cause) === 'EADDRINUSE';
      if (!inUse)
        throw new Error(
          `Cannot listen on ${host}:${port} (${describeError(cause)}); check LONGHAUL_HOST and ${flag}.`,
          { cause },
        );
      if (tries === 10)
        throw new Error(`Port ${port} is in use; stop what listens there, or choose another with ${flag}.`, { cause });
    }
    await sleep(100);
  }
}
