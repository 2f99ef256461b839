import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { devFlags, freePorts, listening } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeDataFolder, removeFolder } from '../support/remove-folder.js';
import { clientCaller, createProject, env, expectSuccess, expectToCompile } from './outside-project.js';

const root = tempFolder();
const clone = join(root, 'clone');

/** Starts the command as a terminal does, sees the example complete, calls `meanwhile`, and presses Ctrl-C. */
async function expectExampleToRun(cwd, [program, ...args], meanwhile) {
  const ports = await freePorts();
  const settings = { LONGHAUL_DATA_DIR: join(root, `data-${ports.api}`) };
  const child = spawn(program, [...args, ...devFlags(ports)], { cwd, env: { ...env, ...settings }, detached: true });
  let output = '';
  let ended = false;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (bytes) => (output += bytes));
  const closed = once(child, 'close').then(() => (ended = true));
  onTestFinished(async () => {
    if (!ended) process.kill(-Number(child.pid), 'SIGKILL');
    await removeDataFolder(settings.LONGHAUL_DATA_DIR);
  });
  await eventually(() => ended || expect(output).toContain('Serving until Ctrl-C'), { timeout: 500_000 });

  expect(output).toContain('Hello, Platform team!\n✓ completed');
  expect(output).not.toContain('(node:');
  expect(output).toContain(`http://127.0.0.1:${ports.api}`);
  expect(output).toContain(`See it in Temporal: http://127.0.0.1:${ports.ui}/namespaces/default/workflows/task-`);
  await meanwhile({ ...settings, TEMPORAL_ADDRESS: `127.0.0.1:${ports.temporal}` });
  process.kill(-Number(child.pid), 'SIGINT');
  await closed;
  expect(await listening(ports)).toEqual([]);
}

const WORKFLOW_CALLER = `
import { Client } from '@temporalio/client';
import { callbackSignal, RUN_TASK, TASK_QUEUE, type RunTask } from 'longhaul/workflow';

const options = { taskQueue: TASK_QUEUE, workflowId: 'one' };
const handle = await new Client().workflow.start<RunTask>(RUN_TASK, { ...options, args: [{ agent: 'shell' }] });
await handle.signal(callbackSignal, { status: 'completed' });
// @ts-expect-error Not an ending.
await handle.signal(callbackSignal, { status: 'running' });
export const text: string | null = (await handle.result()).result_text;
// The two exports agree on the record.
export const ended: TaskRecord = await handle.result();
`;

const IMPORTER = `
import { Longhaul } from 'longhaul/client';
import { RUN_TASK } from 'longhaul/workflow';
console.log(RUN_TASK, (await new Longhaul().list()).tasks[0].name);
`;

async function expectToWorkAsDependency(name, source) {
  const project = join(root, name);
  await createProject(project, source);
  await expectExampleToRun(project, ['npx', '--no', '--', 'longhaul', 'dev', '--example'], async (settings) => {
    writeFileSync(join(project, 'importer.js'), IMPORTER);
    expect(await expectSuccess(project, 'node', ['importer.js'], settings)).toBe('runTask Say hello\n');
  });
  await expectToCompile(project, clientCaller('longhaul/client') + WORKFLOW_CALLER, ['--types', 'node']);
}

beforeAll(async () => {
  env.TEMPORAL_CLI_PATH = await findTemporalCli();
  await expectSuccess(root, 'git', ['clone', '--quiet', packageFile('.'), clone]);
});
afterAll(() => removeFolder(root));

describe('the last commit runs the example', () => {
  test('in a fresh clone, with `npm start`', async () => {
    await expectExampleToRun(clone, ['npm', 'start', '--'], async (settings) => {
      const cli = ['--no', '--', 'longhaul', 'run', 'echo hello'];
      expect(await expectSuccess(clone, 'npx', cli, settings)).toBe('hello\n');
    });
    expect(await expectSuccess(clone, 'git', ['status', '--porcelain'])).toBe('');
  });

  test('installed from `npm pack`', async () => {
    const packed = await expectSuccess(clone, 'npm', ['pack', '--silent', '--pack-destination', root]);
    await expectToWorkAsDependency('from-tarball', join(root, packed.trim()));
  });

  test('installed from a git URL', async () => {
    await expectToWorkAsDependency('from-git', `git+file://${clone}`);
  });
});
