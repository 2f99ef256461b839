import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Connection } from '@temporalio/client';
import { msToTs } from '@temporalio/common';
import { findTemporalCli } from '../../../src/apps/dev/temporal-cli/find.js';
import { eventually } from '../eventually.js';
import { freePort } from '../ports.js';
import { startServer, type TestServer } from './server-process.js';

export interface Temporal {
  address: string;
  /** Returns the name of a fresh namespace, by default with Longhaul's search attributes. */
  createNamespace(options?: { searchAttributes?: boolean }): Promise<string>;
}

const KEYWORD = 2;
const NAMESPACE_REFRESH_MS = 200;

export const DYNAMIC_CONFIG = {
  // The default leaves new search attributes unusable for seconds.
  'system.namespaceCacheRefreshInterval': `${NAMESPACE_REFRESH_MS}ms`,
  // Otherwise the server reports to Temporal's version service.
  'frontend.enableServerVersionCheck': false,
};

/** Without `fsync`, no request waits for the disk, however busy other programs keep it. */
export async function startTemporal({ fsync = true } = {}): Promise<Temporal & TestServer> {
  const cli = await findTemporalCli();
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-temporal-'));

  const server = await startServer({
    command: cli,
    args: [
      'server',
      'start-dev',
      '--ip=127.0.0.1',
      `--port=${port}`,
      `--http-port=${await freePort()}`,
      `--metrics-port=${await freePort()}`,
      `--db-filename=${join(folder, 'temporal.db')}`,
      ...(fsync ? [] : ['--sqlite-pragma=synchronous=OFF']),
      '--headless',
      ...Object.entries(DYNAMIC_CONFIG).map(([key, value]) => `--dynamic-config-value=${key}=${JSON.stringify(value)}`),
    ],
    folder,
    probe: () => probeTemporal(port, 'default'),
  });
  return { ...server, ...temporalAt(`127.0.0.1:${port}`) };
}

/** A server that is running already, perhaps for other processes too. */
export function temporalAt(address: string): Temporal {
  return {
    address,
    async createNamespace({ searchAttributes = true } = {}): Promise<string> {
      const namespace = `test-${randomBytes(4).toString('hex')}`;
      await connected(address, (connection) => register(connection, namespace, searchAttributes));
      return namespace;
    },
  };
}

export async function probeTemporal(port: number, namespace: string): Promise<void> {
  // A plain socket fails at once, where gRPC would back off and notice the start late.
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect').finally(() => socket.destroy());
  await connected(`127.0.0.1:${port}`, (connection) => reachServices(connection, namespace));
}

async function register(connection: Connection, namespace: string, searchAttributes: boolean): Promise<void> {
  const { workflowService, operatorService } = connection;
  await workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: msToTs('1 day') });
  if (searchAttributes) {
    await eventually(() =>
      operatorService.addSearchAttributes({
        namespace,
        searchAttributes: { LonghaulAgent: KEYWORD, LonghaulStatus: KEYWORD },
      }),
    );
    await eventually(() => workflowService.countWorkflowExecutions({ namespace, query: 'LonghaulStatus = "any"' }));
    // That shows only the front end's view. The history service has a cache of its own, which no request reveals.
    await sleep(2 * NAMESPACE_REFRESH_MS);
  }
  await eventually(() => reachServices(connection, namespace));
}

/** The front end answers before the matching and history services behind it do. */
async function reachServices({ workflowService }: Connection, namespace: string): Promise<void> {
  await workflowService.describeTaskQueue({ namespace, taskQueue: { name: 'probe' } });
  try {
    await workflowService.describeWorkflowExecution({ namespace, execution: { workflowId: 'probe' } });
  } catch (error) {
    if (!/workflow not found/i.test((error as Error).message)) throw error;
  }
}

async function connected(address: string, use: (connection: Connection) => Promise<void>): Promise<void> {
  const connection = Connection.lazy({ address });
  try {
    await connection.withDeadline(Date.now() + 30_000, () => use(connection));
  } finally {
    await connection.close();
  }
}
