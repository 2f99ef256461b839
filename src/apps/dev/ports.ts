import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import pRetry from 'p-retry';
import { describeError, errorCode } from '../../lib/errors.js';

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

/** Retries for a second, because a server that was killed a moment ago may still hold the port. */
export async function requireFreePort(host: string, port: number, flag: string): Promise<number> {
  const isInUse = (error: unknown): boolean => errorCode(error) === 'EADDRINUSE';
  try {
    return await pRetry(() => tryPort(host, port), {
      retries: 10,
      minTimeout: 100,
      factor: 1,
      shouldRetry: ({ error }) => isInUse(error),
    });
  } catch (cause) {
    const message = isInUse(cause)
      ? `Port ${port} is in use; stop what listens there, or choose another with ${flag}.`
      : `Cannot listen on ${host}:${port} (${describeError(cause)}); check LONGHAUL_HOST and ${flag}.`;
    throw new Error(message, { cause });
  }
}
