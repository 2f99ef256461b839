import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { runCli, runProgram, tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

const SETTINGS = { LONGHAUL_API_KEY: '', LONGHAUL_MAX_CONCURRENT: '2' };
const scratch = tempFolder();
const file = join(scratch, 'backup.tar.gz');
const [finishing, running, waiting] = [1, 2, 3].map(() => createGate({ dataDir: scratch }));
const ids = {};
let original;
let upload;

const backup = (...args) => runCli(['backup', ...args], { LONGHAUL_DATA_DIR: original.dataDir });
const restore = (from, dataDir, ...flags) => runCli(['restore', from, '--data-dir', dataDir, ...flags]);

async function expectRefusal(command, words) {
  expect(await command).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(words) });
}

beforeAll(async () => {
  original = await startEmbedded(SETTINGS);
  const gated = (gate, end) => ({ command: ['sh', '-c', `${gate.note('ran')}; echo begun; ${gate.wait}; ${end}`] });
  upload = await original.client.upload(import.meta.filename, { name: 'input.txt' });
  ids.done = (await original.run('echo early')).task_id;
  await original.closed(ids.done);
  ids.finished = await original.submit(gated(finishing, 'exit 7'));
  ids.running = await original.submit(gated(running, 'exit 0'));
  for (const id of [ids.finished, ids.running]) await original.untilLog(id, /begun/);
  ids.queued = await original.submit(waiting.note('ran'));

  await expectRefusal(backup(file), /already uses .*; stop it for the backup/);
  await original.server.kill();
  finishing.open();
  const runs = join(original.dataDir, 'runs');
  await eventually(() => expect(readdirSync(runs).some((run) => existsSync(join(runs, run, 'exit.json')))).toBe(true));
  expect(await backup(file)).toMatchObject({ code: 0, stderr: '' });
});
afterAll(async () => {
  await original?.stop();
  await removeFolder(scratch);
});

test('a backup is private, and replaces no file unasked', async () => {
  expect(statSync(file).mode & 0o777).toBe(0o600);
  await expectRefusal(backup(file), /exists; pass --force/);
  await expectRefusal(backup(join(scratch, 'missing', 'file')), /was not written.*no such file or directory/);
  await expectRefusal(backup(join(scratch, 'other'), '--data-dir', scratch), /has no embedded database/);
});

test('a file that is cut, damaged, foreign or newer is refused, and changes nothing', async () => {
  const folder = join(scratch, 'refusals');
  const dataDir = join(folder, 'data');
  mkdirSync(dataDir, { recursive: true });
  writeFileSync(join(dataDir, 'api-key'), 'kept');
  const whole = readFileSync(file);
  const flipped = Buffer.from(whole);
  flipped[whole.length >> 1] ^= 1;
  const tarOf = async (name, content) => {
    writeFileSync(join(scratch, name), JSON.stringify(content));
    await runProgram('tar', ['-czf', 'made.tar.gz', name, 'refusals'], { cwd: scratch });
    return readFileSync(join(scratch, 'made.tar.gz'));
  };
  const manifest = { format: 1, version: '9.0.0', created_at: new Date(), migrations: ['999-later'] };
  const cases = [
    [whole.subarray(0, whole.length >> 1), /is cut short or damaged/],
    [whole.subarray(0, -1), /is cut short or damaged/],
    [flipped, /is cut short or damaged/],
    ['some text', /is not a backup/],
    [await tarOf('other.json', {}), /is not a backup/],
    [await tarOf('longhaul-backup.json', manifest), /from a newer Longhaul \(9\.0\.0\)/],
    [await tarOf('longhaul-backup.json', { format: 2, version: '9.0.0' }), /from a newer Longhaul/],
  ];
  for (const [bytes, words] of cases) {
    writeFileSync(join(scratch, 'bad'), bytes);
    await expectRefusal(restore(join(scratch, 'bad'), dataDir, '--replace'), words);
    expect(readdirSync(folder, { recursive: true })).toEqual(['data', 'data/api-key']);
  }
});

test('a restore moves existing data aside only when asked, and never while it is in use', async () => {
  const dataDir = join(scratch, 'occupied');
  mkdirSync(dataDir);
  writeFileSync(join(dataDir, 'notes'), 'kept');
  await expectRefusal(restore(file, dataDir, '--replace'), /files that are not Longhaul's/);
  writeFileSync(join(dataDir, 'api-key'), 'kept');
  await expectRefusal(restore(file, dataDir), /already holds data; pass --replace/);
  await expectRefusal(restore(file, original.dataDir, '--replace'), /Agents still run/);

  const { stdout } = await restore(file, dataDir, '--replace');
  expect(readFileSync(join(/is in (\S+);/.exec(stdout)[1], 'api-key'), 'utf8')).toBe('kept');
  expect(readFileSync(join(dataDir, 'api-key'), 'utf8').trim()).toBe(original.apiKey);
});

test('another folder gets everything, runs no program twice, and leaves the original alone', async () => {
  const dataDir = join(scratch, 'new', 'data');
  expect(await restore(file, dataDir)).toMatchObject({ code: 0 });
  expect(statSync(dataDir).mode & 0o777).toBe(0o700);
  expect(statSync(join(dataDir, 'secret-key')).mode & 0o777).toBe(0o600);
  const [copy] = await Promise.all([startEmbedded(SETTINGS, { dataDir }), original.server.start()]);
  onTestFinished(() => copy.stop());
  await expectRefusal(restore(file, dataDir, '--replace'), /stop it for the restore/);

  expect(await copy.client.logs(ids.done)).toContain('early');
  expect(await copy.closed(ids.done)).toBe('COMPLETED');
  expect(await copy.client.wait(ids.finished)).toMatchObject({ reason: 'agent_failed', exit_code: 7 });
  const refused = { reason: 'launch_failed', error: expect.stringContaining('restored from a backup') };
  expect(await copy.client.wait(ids.running)).toMatchObject({ ...refused, attempt: 1 });
  expect(await copy.client.logs(ids.running)).toContain('begun');
  expect(await copy.client.wait(ids.queued)).toMatchObject(refused);
  const reader = await copy.run('cat ~/task_files/input.txt', { input_file_ids: [upload] });
  expect(reader.result_text).toBe(readFileSync(import.meta.filename, 'utf8'));

  running.open();
  for (const id of [ids.running, ids.queued])
    expect(await original.client.wait(id)).toMatchObject({ status: 'completed', attempt: 1 });
  expect([finishing, running, waiting].map((gate) => gate.notes())).toEqual([['ran'], ['ran'], ['ran']]);
});
