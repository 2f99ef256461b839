import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startOnSmallDisk } from '../support/small-disk.js';

test('after a power cut, all that was acknowledged is there, and each task ends truthfully', async () => {
  const { longhaul, server, disk, halt, freeze, gate } = await startOnSmallDisk();
  const [finishing, cut] = [gate(), gate()];
  const done = await longhaul.run('echo early');
  await longhaul.closed(done.task_id);
  const upload = await longhaul.client.upload(import.meta.filename, { name: 'input.txt' });
  const script = `${finishing.note('ran')}; ${finishing.wait}; echo last words; exit 7`;
  const finished = await longhaul.submit({ command: ['sh', '-c', script] });
  const lost = await longhaul.submit(`${cut.note('ran')}; ${cut.wait}`, { retry: { maximum_attempts: 1 } });
  await eventually(() => expect([...finishing.notes(), ...cut.notes()]).toHaveLength(2));
  const queued = await longhaul.submit('echo late');

  // One program ends while the server cannot hear of it, so only its supervisor's files have its ending.
  freeze();
  finishing.open();
  const runs = join(disk.dataDir, 'runs');
  await eventually(() => expect(readdirSync(runs).some((run) => existsSync(join(runs, run, 'exit.json')))).toBe(true));
  await halt();
  await disk.dropUnsynced();
  await server.start();

  expect(await longhaul.client.get(done.task_id)).toMatchObject({ status: 'completed', result_text: done.result_text });
  expect(await longhaul.client.logs(done.task_id)).toContain('early');
  expect(await longhaul.closed(done.task_id)).toBe('COMPLETED');
  expect(await longhaul.client.wait(finished)).toMatchObject({ reason: 'agent_failed', exit_code: 7, attempt: 1 });
  await longhaul.untilLog(finished, /last words/);
  expect(await longhaul.client.wait(lost)).toMatchObject({ reason: 'agent_lost' });
  expect(await longhaul.client.wait(queued)).toMatchObject({ status: 'completed' });
  expect([finishing.notes(), cut.notes()]).toEqual([['ran'], ['ran']]);
  const reader = await longhaul.run('cat ~/task_files/input.txt', { input_file_ids: [upload] });
  expect(reader.result_text).toBe(readFileSync(import.meta.filename, 'utf8'));
});
