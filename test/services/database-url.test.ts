// psql is the oracle: for each connection string, Longhaul connects if psql does, as the same user, with TLS if psql has it.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { openPool } from '../../src/platform/db/connection/pool.js';
import { DatabaseMisconfigured, DatabaseUnavailable } from '../../src/platform/db/database.js';
import { createAuthority } from '../support/certificate.js';
import { cleanEnv, runCli, runProgram, tempFolder } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { query, startTlsPostgres } from '../support/servers/postgres.js';
import { sharedServers } from '../support/shared-servers.js';

const WHO = `select current_user || ' ' || current_database() || ' ' || ssl || ' ' || current_setting('work_mem') as who
  from pg_stat_ssl where pid = pg_backend_pid()`;
const home = tempFolder();
const stranger = createAuthority();
let postgres;
let values;

beforeAll(async () => {
  postgres = await startTlsPostgres(
    ['unix_socket_directories=/tmp'],
    [
      'local all postgres trust',
      'hostssl all app,odd all scram-sha-256',
      'hostssl all holder all cert',
      'hostssl all clear all password',
      'hostnossl all plain all trust',
      'host all either all trust',
    ],
  );
  const admin = `postgres://postgres@127.0.0.1:${postgres.port}/postgres`;
  const passwords = { app: 'secret', odd: "p#a?s:s w'+d", clear: 'secret', holder: '', plain: '', either: '' };
  for (const [user, password] of Object.entries(passwords))
    await query(admin, `create user ${user} password '${password.replace("'", "''")}'`);
  await query(admin, 'create database "a b"');
  const { certFile, keyFile } = postgres.authority.issue('holder');
  const folder = join(home, 'with-files/.postgresql');
  mkdirSync(folder, { recursive: true });
  const files = { 'root.crt': postgres.authority.file, 'postgresql.crt': certFile, 'postgresql.key': keyFile };
  for (const [name, source] of Object.entries(files)) cpSync(source, join(folder, name));
  writeFileSync(join(home, 'pgpass'), '*:*:*:app:secret\n', { mode: 0o600 });
  values = {
    IP: `127.0.0.1:${postgres.port}/postgres`,
    NAME: `localhost:${postgres.port}/postgres`,
    NO_TLS: `127.0.0.1:${sharedServers().postgres.port}/postgres`,
    PORT: postgres.port,
    CLOSED: await freePort(),
    CA: postgres.authority.file,
    OTHER_CA: stranger.file,
    CERT: certFile,
    KEY: keyFile,
    HOME: home,
  };
});
afterEach(() => vi.unstubAllEnvs());
afterAll(async () => {
  await postgres?.stop();
  stranger.remove();
  rmSync(home, { recursive: true });
});

const fill = (text) => text.replace(/<(\w+)>/g, (_, name) => values[name]);

function environment(variables) {
  const pairs = variables.split(' ').flatMap((pair) => (pair ? [fill(pair).split('=')] : []));
  return { HOME: home, ...Object.fromEntries(pairs) };
}

/** Resolves to who is connected and how, or to the error. */
function connect(url, variables = '') {
  for (const [name, value] of Object.entries(environment(variables))) vi.stubEnv(name, value);
  return query(fill(url), WHO).then(
    ([{ who }]) => who,
    (error) => error,
  );
}

const psql = (url, variables = '') =>
  runProgram('psql', ['-XAtw', '-c', WHO, fill(url)], { env: cleanEnv(environment(variables)) });

test.each([
  ['postgres://app:secret@<IP>'],
  ['postgresql://app:secret@<IP>?sslmode=allow'],
  ['postgres://app:secret@<IP>?sslmode=prefer'],
  ['postgres://app:secret@<IP>?sslmode=require'],
  ['postgres://app:secret@<IP>?ssl=true'],
  ['postgres://app:secret@<IP>?sslmode=require&sslrootcert=<CA>'],
  ['postgres://app:secret@<IP>?sslmode=require&sslrootcert=/missing'],
  ['postgres://app:secret@<IP>?sslmode=verify-ca&sslrootcert=<CA>'],
  ['postgres://app:secret@<NAME>?sslmode=verify-full&sslrootcert=<CA>'],
  ['postgres://app:secret@db.test:<PORT>/postgres?hostaddr=127.0.0.1&sslmode=require'],
  ['postgres://app:secret@<NAME>?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=<CA>'],
  ['postgres://app:secret@<IP>?sslmode=require&channel_binding=require'],
  ['postgres://app:secret@<IP>', 'PGSSLMODE=verify-ca PGSSLROOTCERT=<CA>'],
  ['postgres://app:secret@<IP>?sslmode=require', 'PGSSLMODE=disable'],
  ['postgres://holder@<IP>?sslcert=<CERT>&sslkey=<KEY>'],
  ['postgres://holder@<IP>', 'PGSSLCERT=<CERT> PGSSLKEY=<KEY>'],
  ['postgres://holder@<NAME>?sslmode=verify-full', 'HOME=<HOME>/with-files'],
  ['postgres://either@<IP>'],
  ['postgres://either@<IP>?sslmode=allow'],
  ['postgres://either@<IP>?sslmode=disable'],
  ['postgres://either@<IP>?sslrootcert=<OTHER_CA>'],
  ['postgres://plain@<IP>'],
  ['postgres://postgres@<NO_TLS>'],
  ['postgres://app@<IP>', 'PGPASSWORD=secret'],
  ['postgres://app@<IP>', 'PGPASSFILE=<HOME>/pgpass'],
  ["postgres://odd:p#a?s:s%20w'+d@<IP>"],
  ['postgres://<IP>?user=odd&password=p%23a%3Fs%3As%20w%27+d'],
  ['postgres://app:secret@127.0.0.1:<PORT>/a%20b?options=-c%20work_mem%3D7MB&connect_timeout=5'],
  ['postgres://app:secret@127.0.0.1:<CLOSED>,[::1]:<CLOSED>,<IP>?target_session_attrs=read-write'],
  ['postgres://', 'PGHOST=127.0.0.1 PGPORT=<PORT> PGUSER=app PGPASSWORD=secret PGDATABASE=postgres'],
  ['postgres://postgres@/postgres?host=/tmp&port=<PORT>&sslmode=require'],
  ['postgres://postgres@%2Ftmp:<PORT>'],
  ["host=127.0.0.1 port = <PORT> dbname='a b' user=odd password='p#a?s:s w\\'+d' sslmode=require"],
])('connects as psql does: %s', async (url, variables = '') => {
  const { stdout, stderr } = await psql(url, variables);
  expect(stderr).toBe('');
  expect(await connect(url, variables)).toBe(stdout.trim());
});

test.each([
  ['postgres://app:secret@<IP>?sslmode=disable', 'remove sslmode=disable'],
  ['postgres://app:wrong-secret@<IP>', 'Check the user and the password'],
  ['postgres://app:wrong-secret@<IP>?sslmode=allow', 'Check the user and the password'],
  ['postgres://app@<IP>', 'Check the user and the password'],
  ['postgres://unknown@<NO_TLS>', 'role "unknown" does not exist'],
  ['postgres://app:secret@127.0.0.1:<PORT>/missing', 'Create the database'],
  ['postgres://app:secret@<IP>?sslmode=verify-full&sslrootcert=<CA>', 'sslmode=verify-ca'],
  ['postgres://app:secret@<NAME>?sslmode=verify-full', 'Set sslrootcert'],
  ['postgres://app:secret@<NAME>?sslmode=verify-ca', 'Set sslrootcert'],
  ['postgres://app:secret@<NAME>?sslmode=verify-ca&sslrootcert=<OTHER_CA>', 'Set sslrootcert'],
  ['postgres://app:secret@<NAME>?sslmode=require&sslrootcert=<OTHER_CA>', 'Set sslrootcert'],
  ['postgres://app:secret@<NAME>?sslrootcert=<OTHER_CA>', 'Set sslrootcert'],
  ['postgres://app:secret@<NAME>?sslmode=verify-ca&sslrootcert=/missing', '/missing of sslrootcert does not exist'],
  ['postgres://app:secret@<IP>?sslmode=requires', 'sslmode is unknown'],
  ['postgres://holder@<IP>', 'Set sslcert and sslkey'],
  ['postgres://holder@<IP>?sslcert=<CERT>&sslkey=/missing', 'check sslrootcert, sslcert, sslkey'],
  ['postgres://clear:secret@<IP>?channel_binding=require', 'remove channel_binding=require'],
  ['postgres://postgres@<NO_TLS>?sslmode=require', 'Turn TLS on'],
  ['postgres://app:secret/more@<IP>', 'write it as %2F'],
])('is refused as psql is, and names the cure: %s', async (url, cure) => {
  expect((await psql(url)).code).toBe(2);
  const error = await connect(url);
  expect(error).toBeInstanceOf(DatabaseMisconfigured);
  expect(error.message).toContain(cure);
  expect(error.message).not.toContain('secret');
});

test.each([
  ['postgres://app:secret@<IP>?sslmode=no-verify&sslrootcert=<OTHER_CA>'],
  ['postgres://app:secret@<IP>?ssl=no-verify'],
  ['postgres://app:secret@<IP>?sslmode=require&uselibpqcompat=true&pgbouncer=true&schema=public'],
  ['postgres://app:secret@<IP>?options=-c+work_mem%3D4MB'],
  ['postgres://app:secret@<NAME>?sslmode=verify-full', 'NODE_EXTRA_CA_CERTS=<CA>'],
  ['postgres://app:secret@<NAME>?sslrootcert=system', 'SSL_CERT_FILE=<CA>'],
])("takes the forms of Node's driver and of newer versions of psql: %s", async (url, variables = '') => {
  expect(await connect(url, variables)).toBe('app postgres true 4MB');
});

test("the system's authorities vouch only for the name in the certificate", async () => {
  for (const parameter of ['sslrootcert=system', 'sslmode=verify-ca']) {
    const error = await connect(`postgres://app:secret@<IP>?${parameter}`, 'SSL_CERT_FILE=<CA>');
    expect(error.message).toContain('Connect by a name that the certificate has');
  }
});

test('a renewed CA file is used without a restart', async () => {
  const file = join(home, 'renewed.crt');
  cpSync(stranger.file, file);
  const pool = openPool('URL', fill(`postgres://app:secret@<IP>?sslmode=verify-ca&sslrootcert=${file}`), 1);
  await expect(pool.connect()).rejects.toThrow('Set sslrootcert');
  cpSync(postgres.authority.file, file);
  (await pool.connect()).release();
  await pool.end();
});

test('a server that is down or read-only is an outage, and a full pool does not turn TLS off', async () => {
  const readOnly = 'target_session_attrs=read-write&options=-c%20default_transaction_read_only%3Don';
  for (const url of ['postgres://127.0.0.1:<CLOSED>', `postgres://either@<IP>?${readOnly}`])
    expect((await connect(url)).constructor).toBe(DatabaseUnavailable);
  const pool = openPool('URL', fill('postgres://either@<IP>?connect_timeout=1'), 1);
  const only = await pool.connect();
  await expect(pool.connect()).rejects.toThrow('timeout');
  only.release();
  await pool.end();
});

test('the API exits with the cure, instead of waiting for a server that refuses it', async () => {
  const { code, stderr } = await runCli(['api'], {
    DATABASE_URL: fill('postgres://app:secret@<NAME>?sslmode=verify-full'),
    LONGHAUL_API_KEY: 'test-key',
    LONGHAUL_SECRET_KEY: 'test-secret-key',
    LONGHAUL_METRICS_PORT: String(await freePort()),
    TEMPORAL_ADDRESS: fill('127.0.0.1:<CLOSED>'),
  });
  expect(stderr).toMatch(/DATABASE_URL does not connect to localhost:\d+: .*Set sslrootcert/);
  expect(code).toBe(1);
});
