import { existsSync, readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:net';

const EPHEMERAL_RANGE_FILE = '/proc/sys/net/ipv4/ip_local_port_range';
const FIRST_NODE_PORT = 30_000;
const BLOCK_SIZE = 50;
const BLOCKS = 200;

/**
 * Suites in the test cluster's network take the odd blocks. They cannot see the locks of the suites outside it, yet share
 * /tmp with them, where SeaweedFS names its sockets by port.
 */
const BLOCK_PARITY = process.env.TEST_HOST ? 1 : 0;

const reserved: number[] = [];

/**
 * A port that no other call returns, here or in another live test process. It lies below the ephemeral range, so no
 * outgoing connection takes it while its server is down.
 */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = reserved.shift();
    if (port === undefined) {
      reserved.push(...(await reserveBlock()));
      continue;
    }
    const probe = await listen(port);
    if (!probe) continue;
    await new Promise((resolve) => probe.close(resolve));
    return port;
  }
}

/** Listening on a block's first port is a lock on the rest, which the kernel releases when the process ends. */
async function reserveBlock(): Promise<number[]> {
  const ceiling = portCeiling();
  // A random start keeps away from the block of a process that has just ended, whose servers may still be closing.
  const offset = 2 * Math.floor((Math.random() * BLOCKS) / 2) + BLOCK_PARITY;
  for (let tried = 0; tried < BLOCKS; tried += 2) {
    const first = ceiling - (1 + ((offset + tried) % BLOCKS)) * BLOCK_SIZE;
    const lock = await listen(first);
    if (!lock) continue;
    lock.unref();
    return Array.from({ length: BLOCK_SIZE - 1 }, (_, index) => first + 1 + index);
  }
  throw new Error(`No block of ports is free below ${ceiling}`);
}

function portCeiling(): number {
  if (!existsSync(EPHEMERAL_RANGE_FILE)) return FIRST_NODE_PORT;
  const firstEphemeral = parseInt(readFileSync(EPHEMERAL_RANGE_FILE, 'utf8'), 10);
  // Some machines make nearly every port ephemeral, which leaves no room below.
  const hasRoom = firstEphemeral - BLOCKS * BLOCK_SIZE > 1024;
  return hasRoom ? Math.min(firstEphemeral, FIRST_NODE_PORT) : FIRST_NODE_PORT;
}

function listen(port: number): Promise<Server | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error),
    );
    server.listen(port, '127.0.0.1', () => resolve(server));
  });
}
