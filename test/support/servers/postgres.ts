import { execFile, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type pg from 'pg';
import { findOnPath } from '../../../src/apps/dev/temporal-cli/executable.js';
import { openPool } from '../../../src/platform/db/connection/pool.js';
import { createAuthority, type Authority } from '../certificate.js';
import { freePort } from '../ports.js';
import { startServer, type TestServer } from './server-process.js';

export interface Postgres {
  port: number;
  /** Returns the URL of a fresh database. */
  createDatabase(): Promise<string>;
}

const DEBIAN_VERSIONS = '/usr/lib/postgresql';

interface PostgresOptions {
  /** The lines of pg_hba.conf. By default, everyone is trusted. The user `postgres` must still get in over TLS. */
  accessRules?: string[];
  /** Turns TLS on. Client certificates are checked against the same authority. */
  authority?: Authority;
}

/** Like a managed database: only TLS, under a private authority, with a certificate that names only `localhost`. */
export async function startTlsPostgres(
  extraSettings: string[] = [],
  accessRules: string[] = [],
): Promise<Postgres & TestServer & { authority: Authority }> {
  const authority = createAuthority();
  const options = { authority, accessRules: [...accessRules, 'hostssl all postgres all trust'] };
  const postgres = await startPostgres(extraSettings, options);
  return { ...postgres, authority, stop: () => postgres.stop().finally(authority.remove) };
}

export async function startPostgres(
  extraSettings: string[] = [],
  { accessRules, authority }: PostgresOptions = {},
): Promise<Postgres & TestServer> {
  const bin = findBinFolder();
  const user = unprivilegedUser();
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-postgres-'));
  const data = join(folder, 'data');
  try {
    if (user) chownSync(folder, user.uid, user.gid);
    const args = ['-D', data, '--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync'];
    await promisify(execFile)(join(bin, 'initdb'), args, { ...user, cwd: folder });
    if (accessRules) writeFileSync(join(data, 'pg_hba.conf'), accessRules.join('\n'));
    if (authority) {
      const { key, cert } = authority.issue('localhost');
      writeFileSync(join(data, 'server.crt'), cert);
      writeFileSync(join(data, 'server.key'), key, { mode: 0o600 });
      if (user) chownSync(join(data, 'server.key'), user.uid, user.gid);
    }
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }

  const settings = [
    `port=${port}`,
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'max_connections=300',
    // Commits survive a killed server without fsync. Only a machine crash would lose them.
    'fsync=off',
    // Keeps the segments in the data folder, so that a killed server leaves none in /dev/shm.
    'dynamic_shared_memory_type=mmap',
    ...(authority ? ['ssl=on', `ssl_ca_file=${authority.file}`] : []),
    ...extraSettings,
  ];
  const server = await startServer({
    command: join(bin, 'postgres'),
    args: ['-D', data, ...settings.flatMap((setting) => ['-c', setting])],
    folder,
    options: user,
    forks: true,
    probe: () => execute(port, 'select 1'),
  });
  return { ...server, ...postgresAt(port) };
}

/** A server that is running already, perhaps for other processes too. */
export function postgresAt(port: number): Postgres {
  return {
    port,
    async createDatabase(): Promise<string> {
      const name = `test_${randomBytes(4).toString('hex')}`;
      await execute(port, `create database ${name}`);
      return databaseUrl(port, name);
    },
  };
}

function databaseUrl(port: number, database: string): string {
  return `postgres://postgres@127.0.0.1:${port}/${database}`;
}

async function execute(port: number, statement: string): Promise<void> {
  await query(databaseUrl(port, 'postgres'), statement);
}

/** Runs one statement on a connection of its own, with TLS if the server has it. */
export async function query(url: string, text: string, values: unknown[] = []): Promise<pg.QueryResultRow[]> {
  const pool = openPool('The URL', url, 1);
  try {
    const client = await pool.connect();
    return (await client.query(text, values).finally(() => client.release())).rows;
  } finally {
    await pool.end();
  }
}

/** Debian keeps the server's programs off the PATH. */
function findBinFolder(): string {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const debian = versions.sort((a, b) => Number(b) - Number(a)).map((version) => join(DEBIAN_VERSIONS, version, 'bin'));
  const initdb = findOnPath('initdb', { PATH: [process.env.PATH, ...debian].join(delimiter) });
  if (!initdb) throw new Error('These tests need PostgreSQL: install it, and put its initdb on the PATH.');
  return dirname(realpathSync(initdb));
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  for (const name of ['postgres', 'nobody']) {
    const id = (flag: string): number => parseInt(spawnSync('id', [flag, name], { encoding: 'utf8' }).stdout, 10);
    const uid = id('-u');
    if (uid) return { uid, gid: id('-g') };
  }
  throw new Error('PostgreSQL cannot run as root, and there is no user named postgres or nobody.');
}
