import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { MIGRATIONS } from '../../src/platform/db/migrate.js';
import { LonghaulProcess, tempFolder } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { removeFolder } from '../support/remove-folder.js';
import { sharedServers } from '../support/shared-servers.js';
import { CURRENT, RELEASES } from './builds.js';
import { describeChart, readChart } from './compatibility/chart.js';
import { describeCommands, readHelp } from './compatibility/commands.js';
import { describeExports, readExports } from './compatibility/exports.js';
import { describeRoutes } from './compatibility/routes.js';
import { describeSettings, readSettings } from './compatibility/settings.js';
import { describeTables, readTables } from './compatibility/tables.js';
import { describeTemporalNames, readTemporalNames } from './compatibility/temporal-names.js';
import { findBreaks } from './compatibility/contract.js';

const KINDS = {
  routes: describeRoutes,
  commands: describeCommands,
  settings: describeSettings,
  exports: describeExports,
  temporal: describeTemporalNames,
  chart: describeChart,
  tables: describeTables,
};

const { postgres } = sharedServers();

/** Starts a build's API, which migrates the database, for its OpenAPI document. It needs no Temporal for that. */
async function readOpenApi(build, databaseUrl) {
  const env = {
    DATABASE_URL: databaseUrl,
    TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}`,
    LONGHAUL_PORT: String(await freePort()),
    LONGHAUL_DATA_DIR: tempFolder(),
    LONGHAUL_API_KEY: 'test-key',
    LONGHAUL_SECRET_KEY: 'test-secret-key',
  };
  const api = await new LonghaulProcess(['api'], env, /API is listening/, build.cli).start();
  try {
    return await (await fetch(`http://127.0.0.1:${env.LONGHAUL_PORT}/openapi.json`)).json();
  } finally {
    await api.kill();
    await removeFolder(env.LONGHAUL_DATA_DIR);
  }
}

const bodyOf = ({ components }) => components.schemas.TaskRequest;
const recordOf = ({ components }) => components.schemas.TaskRecord;
const queryOf = ({ paths }) => paths['/api/v1/tasks'].get.parameters;
const remove = (list, matches) => list.splice(list.findIndex(matches), 1);
const rewrite = (command, from, to) => (pages) => (pages[command] = pages[command].replace(from, to));

/** Deliberate breaking changes to the current build's documents, each with the message that must report it. */
const BREAKING_CHANGES = [
  ['routes', 'gone: POST /tasks', ({ paths }) => delete paths['/tasks']],
  ['routes', 'gone: POST /api/v1/tasks body.retry', (api) => delete bodyOf(api).properties.retry],
  [
    'routes',
    'gone: POST /api/v1/tasks body.workspace.keep',
    (api) => delete api.components.schemas.Workspace.properties.keep,
  ],
  [
    'routes',
    'gone: POST /api/v1/tasks body.priority as integer',
    (api) => (bodyOf(api).properties.priority.type = 'string'),
  ],
  [
    'routes',
    'gone: POST /api/v1/tasks body.output_policy = "any"',
    (api) => bodyOf(api).properties.output_policy.enum.shift(),
  ],
  ['routes', 'new: POST /api/v1/tasks body.name is required', (api) => (bodyOf(api).required = ['name'])],
  ['routes', 'gone: GET /api/v1/tasks query.tag', (api) => remove(queryOf(api), ({ name }) => name === 'tag')],
  [
    'routes',
    'new: GET /api/v1/tasks query.project is required',
    (api) => queryOf(api).push({ in: 'query', name: 'project', required: true, schema: {} }),
  ],
  ['routes', 'gone: GET /api/v1/tasks/{id} 200.cost_usd', (api) => delete recordOf(api).properties.cost_usd],
  ['routes', 'gone: GET /api/v1/tasks/{id} 200.status = "queued"', (api) => api.components.schemas.Status.enum.shift()],
  [
    'routes',
    'gone: GET /api/v1/tasks/{id} 200.name is always given',
    (api) => remove(recordOf(api).required, (name) => name === 'name'),
  ],
  ['commands', 'gone: longhaul keys revoke argument 1', (pages) => delete pages['longhaul keys revoke']],
  ['commands', 'gone: longhaul run --repo VALUE', rewrite('longhaul run', '--repo', '--repository')],
  ['commands', 'gone: longhaul logs -f', rewrite('longhaul logs', '-f, ', '')],
  ['commands', 'new: longhaul reply argument 2 is required', rewrite('longhaul reply', '[text]', '<text>')],
  ['settings', 'gone: env.LONGHAUL_RETENTION', ({ schema }) => delete schema.properties.LONGHAUL_RETENTION],
  ['settings', 'gone: env.LONGHAUL_RUNTIME = "local"', ({ schema }) => schema.properties.LONGHAUL_RUNTIME.enum.shift()],
  ['settings', 'gone: env.LONGHAUL_URL', (settings) => (settings.readDirectly = [])],
  ['settings', 'new: env.LONGHAUL_HOST is required', ({ schema }) => (schema.required = ['LONGHAUL_HOST'])],
  [
    'exports',
    'gone: program longhaul-runner',
    ({ programs }) => remove(programs, (name) => name === 'longhaul-runner'),
  ],
  ['exports', 'gone: longhaul/client value isEnded', ({ modules }) => (modules['longhaul/client'].values = [])],
  [
    'exports',
    'gone: longhaul/client type Longhaul.wait',
    ({ modules }) => (modules['longhaul/client'].types.Longhaul = []),
  ],
  [
    'exports',
    'gone: longhaul/client type TaskRequest.retry',
    ({ modules }) => (modules['longhaul/client'].types.TaskRequest = []),
  ],
  [
    'exports',
    'gone: longhaul/workflow type RunTask',
    ({ modules }) => delete modules['longhaul/workflow'].types.RunTask,
  ],
  ['temporal', 'gone: workflow runTrigger', ({ workflows }) => remove(workflows, (name) => name === 'runTrigger')],
  ['temporal', 'gone: signal checkIn', ({ handlers }) => remove(handlers, ({ name }) => name === 'checkIn')],
  ['temporal', 'gone: query status', ({ handlers }) => remove(handlers, ({ name }) => name === 'status')],
  ['temporal', 'gone: name task-ID', ({ others }) => remove(others, (name) => name === 'task-ID')],
  ['chart', 'gone: values.s3.bucket has a default', ({ values }) => delete values.s3.bucket],
  ['chart', 'gone: values.worker.replicas', ({ schema }) => delete schema.definitions.process.properties.replicas],
  ['chart', 'new: values.ingress.host is required', ({ schema }) => (schema.properties.ingress.required = ['host'])],
];

const BREAKING_MIGRATIONS = [
  ['gone: attempts', 'drop table attempts cascade'],
  ['gone: tasks.priority', 'alter table tasks rename column priority to rank'],
  ['gone: tasks.name as text', 'alter table tasks alter column name type varchar(10)'],
  ['gone: tasks.created_at has a default', 'alter table tasks alter column created_at drop default'],
  ['gone: tasks.error is nullable', 'alter table tasks alter column error set not null'],
  ['new: tasks.project must be given', 'alter table tasks add column project text not null'],
  ['new: tasks UNIQUE INDEX btree (name)', 'create unique index on tasks (name)'],
  ['new: tasks CHECK ((priority < 3))', 'alter table tasks add check (priority < 3)'],
];

describe.for(RELEASES)('compatibility with $version', (release) => {
  let database, released, current;

  beforeAll(async () => {
    const url = await postgres.createDatabase();
    database = new pg.Client(url);
    await database.connect();
    const read = async (build) => {
      const [routes, commands] = await Promise.all([readOpenApi(build, url), readHelp(build)]);
      return {
        routes,
        commands,
        settings: readSettings(build),
        exports: readExports(build),
        temporal: readTemporalNames(build),
        chart: readChart(build),
        tables: await readTables(database),
      };
    };
    released = await read(release);
    current = await read(CURRENT);
  });
  afterAll(() => database?.end());

  const breaksIn = (kind, document) => findBreaks(KINDS[kind], released[kind], document);

  async function breaksAfter(statement) {
    await database.query(`begin; ${statement}`);
    return breaksIn('tables', await readTables(database).finally(() => database.query('rollback')));
  }

  test.for(Object.keys(KINDS))('holds for %s', (kind) => {
    expect(breaksIn(kind, current[kind])).toEqual([]);
  });

  test('holds for its migrations, which are unchanged and come first', () => {
    const scripts = Object.entries(release.module('migrate').MIGRATIONS);
    expect(Object.keys(MIGRATIONS).sort().slice(0, scripts.length)).toEqual(scripts.map(([name]) => name));
    expect(Object.entries(MIGRATIONS).slice(0, scripts.length)).toEqual(scripts);
  });

  test.for(BREAKING_CHANGES)('detects a breaking change: %s, %s', ([kind, expected, mutate]) => {
    const document = structuredClone(current[kind]);
    mutate(document);
    expect(breaksIn(kind, document)).toContain(expected);
  });

  test.for(BREAKING_MIGRATIONS)('detects a breaking change: tables, %s', async ([expected, statement]) => {
    expect(await breaksAfter(statement)).toContain(expected);
  });

  test('allows additive changes', async () => {
    const additions = `
      create table projects (id int primary key, name text not null unique);
      alter table tasks add column project int references projects, add column weight int not null default 1;
      create unique index on tasks (project, name)`;
    expect(await breaksAfter(additions)).toEqual([]);
    const routes = structuredClone(current.routes);
    bodyOf(routes).properties.project = { type: 'object', properties: { id: {} }, required: ['id'] };
    expect(breaksIn('routes', routes)).toEqual([]);
  });
});
