import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { runProgram } from '../support/longhaul-process.js';

// npm and pip need the user's registry settings and cache, but nothing that `npm run` or Longhaul's own settings added.
const OURS = /^(npm_(?!config_(registry|cache|userconfig)$)|LONGHAUL_|TEMPORAL_|DATABASE_URL|NODE_ENV|INIT_CWD)/;
export const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OURS.test(name))),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(':'),
  npm_config_prefer_offline: 'true',
};

export async function expectSuccess(cwd, program, args, more = {}) {
  const { code, stdout, stderr } = await runProgram(program, args, { cwd, env: { ...env, ...more } });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** Makes a project whose one dependency comes from `source`. */
export async function createProject(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await expectSuccess(folder, 'npm', ['install', '--no-audit', '--no-fund', source]);
}

/** Checks the code strictly, and with it every declaration file that it imports. */
export async function expectToCompile(project, code, flags) {
  writeFileSync(join(project, 'caller.ts'), code);
  const strict = ['--noEmit', '--strict', '--skipLibCheck', 'false', '--module', 'nodenext'];
  await expectSuccess(project, packageFile('node_modules/.bin/tsc'), [...strict, ...flags, 'caller.ts']);
}

/** Uses the client's types in right and wrong ways. `name` is the module to import. */
export const clientCaller = (name) => `
import { Longhaul, LonghaulError, type Status, type TaskRecord, type Trigger } from '${name}';

const longhaul = new Longhaul();
export const record: TaskRecord = await longhaul.submit({ agent: 'shell', instructions: 'true' });
// @ts-expect-error A misspelt field.
await longhaul.submit({ agent: 'shell', instruction: 'true' });
export const statuses: Status[] = (await longhaul.list({ tag: 'nightly' })).tasks.map(({ status }) => status);
export const memory: string | undefined = (await longhaul.request('id')).resources?.memory;
for (const event of await longhaul.events('id')) if (event.type === 'tool_call') event.call_id satisfies string;

export const trigger: Trigger = await longhaul.call('createTrigger', { body: { prompt: 'Go' }, idempotencyKey: 'one' });
export const names: string[] = (await longhaul.call('listSessions')).sessions.map(({ name }) => name);
export const log: Response = await longhaul.call('getTaskLog', { path: { id: 'id' }, query: { follow: true } });
await longhaul.call('putSkill', { path: { slug: 'style' }, body: { instructions: 'Be brief' }, ifMatch: '"1"' });
// @ts-expect-error The path is missing.
await longhaul.call('getSession');
// @ts-expect-error Not a filter.
await longhaul.call('listTriggers', { query: { colour: 'red' } });
// @ts-expect-error Not an operation.
await longhaul.call('listUnicorns');
export const users = (error: LonghaulError): string[] => error.usedBy.map(({ name }) => name);
`;
