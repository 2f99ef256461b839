import { chownSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { findOnPath } from '../../../src/apps/dev/temporal-cli/executable.js';
import type { Authority } from '../certificate.js';
import { freePort } from '../ports.js';
import { query, unprivilegedUser, type Postgres } from './postgres.js';
import { startServer, type TestServer } from './server-process.js';

export interface PgBouncer extends Postgres {
  /** The URL of the same database, past PgBouncer. */
  directUrl(url: string): string;
}

/** PgBouncer in transaction mode. In front of a server with TLS, it accepts only TLS itself. */
export async function startPgBouncer(
  postgres: Postgres & { authority?: Authority },
  { poolSize = 20 } = {},
): Promise<PgBouncer & TestServer> {
  const command = findOnPath('pgbouncer', { PATH: [process.env.PATH, '/usr/sbin'].join(delimiter) });
  if (!command) throw new Error('These tests need PgBouncer: install it, and put it on the PATH.');
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-pgbouncer-'));
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const certificate = postgres.authority?.issue('localhost');
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'trust',
    auth_file: 'users.txt',
    pool_mode: 'transaction',
    default_pool_size: poolSize,
    max_client_conn: 500,
    // Hands out the server connections in turn, so that state left in a session is soon missed.
    server_round_robin: 1,
    // The default leaves a restarted server unused for 15 s.
    server_login_retry: 1,
    ...(certificate && {
      server_tls_sslmode: 'require',
      client_tls_sslmode: 'require',
      client_tls_key_file: 'server.key',
      client_tls_cert_file: 'server.crt',
    }),
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  const files = {
    'pgbouncer.ini': ['[databases]', `* = host=127.0.0.1 port=${postgres.port}`, '[pgbouncer]', ...lines].join('\n'),
    'users.txt': '"postgres" ""\n',
    ...(certificate && { 'server.key': certificate.key, 'server.crt': certificate.cert }),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const server = await startServer({
    command,
    args: ['pgbouncer.ini'],
    folder,
    options: user,
    probe: () => query(`postgres://postgres@127.0.0.1:${port}/postgres`, 'select 1'),
  });
  return {
    ...server,
    port,
    createDatabase: async () => (await postgres.createDatabase()).replace(`:${postgres.port}/`, `:${port}/`),
    directUrl: (url) => url.replace(`:${port}/`, `:${postgres.port}/`),
  };
}
