import { once } from 'node:events';
import { spawn, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  statfsSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { isAlive, listProcesses } from '../../src/lib/processes.js';
import { DATA_FILES } from '../../src/platform/config/data-dir.js';
import { createGate } from './agents.js';
import { Driver } from './driver.js';
import { devFlags, emptyDatabase, freePorts } from './embedded.js';
import { eventually } from './eventually.js';
import { LonghaulProcess, runProgram, tempFolder } from './longhaul-process.js';
import { removeFolder } from './remove-folder.js';

/** With these, ext4 saves nothing that a program has not asked it to save. */
const MOUNT_OPTIONS = 'loop,noauto_da_alloc,commit=600';

/** An ext4 file system that exists only in a mount namespace of its own, and goes with this process. It needs root. */
export async function mountSmallDisk() {
  const folder = tempFolder();
  const [image, path] = [join(folder, 'image'), join(folder, 'disk')];
  const holder = spawn('unshare', ['--mount', 'sh', '-c', 'echo ready; read _'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => (holder.stdin.end(), removeFolder(folder)));
  const [said] = await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]);
  expect(String(said), 'This test needs root, to mount a file system.').toBe('ready\n');
  const enter = ['nsenter', '--mount', '--target', String(holder.pid)];
  const run = async (...command) =>
    expect(await runProgram(enter[0], [...enter.slice(1), ...command])).toMatchObject({ code: 0 });
  const mount = () => run('mount', '-o', MOUNT_OPTIONS, image, path);
  mkdirSync(path);
  await run('mkfs.ext4', '-q', '-m', '0', '-b', '4096', image, '320M');
  await mount();
  const fromOutside = `/proc/${holder.pid}/root${path}`;
  const [dataDir, filler] = [join(fromOutside, 'data'), join(fromOutside, 'filler')];
  cpSync(await emptyDatabase(), join(dataDir, DATA_FILES.database), { recursive: true });
  writeFileSync(filler, '');
  await run('sync', '--file-system', path);
  return {
    /** A folder on another disk. */
    elsewhere: folder,
    /** The path of a data folder with an empty database, for this process and for a program that runs under `enter`. */
    dataDir,
    dataDirInside: join(path, 'data'),
    enter,
    /** Drops every write that has not been synced. No file may be open. */
    async dropUnsynced() {
      const unsynced = join(fromOutside, 'unsynced');
      writeFileSync(unsynced, 'lost');
      // The image holds only what has reached the device. Unmounting writes the rest, so the copy is made first.
      await run('cp', '--sparse=always', image, `${image}.cut`);
      await run('umount', path);
      renameSync(`${image}.cut`, image);
      await mount();
      expect(existsSync(unsynced) && readFileSync(unsynced, 'utf8')).toBeFalsy();
    },
    /** Takes the blocks that are free now, as another program would. What is freed meanwhile mostly stays free. */
    fill() {
      const { bavail, bsize } = statfsSync(fromOutside);
      const range = ['--offset', statSync(filler).size, '--length', bavail * bsize + 2 ** 20].map(String);
      // This fails at the last free block, and keeps what it has taken until then.
      spawnSync('fallocate', [...range, filler]);
      expect(statfsSync(fromOutside).bavail * bsize).toBeLessThan(70 << 20);
    },
    makeRoom: () => truncateSync(filler),
  };
}

/**
 * `longhaul dev` on a small disk, for the length of one test. Each start has a process namespace of its own, so it ends
 * with all its agents and the next start uses the same pids again, as after a reboot.
 */
export async function startOnSmallDisk() {
  const disk = await mountSmallDisk();
  const ports = await freePorts();
  const env = { TEMPORAL_CLI_PATH: await findTemporalCli(), LONGHAUL_SWEEP_SECONDS: '2', LONGHAUL_MAX_CONCURRENT: '2' };
  const args = ['dev', ...devFlags(ports), '--data-dir', disk.dataDirInside];
  const server = new LonghaulProcess(args, env, /Longhaul is ready/);
  server.wrapper = [...disk.enter, 'unshare', '--pid', '--mount-proc', '--kill-child'];
  const findServer = () => listProcesses().filter(({ parent }) => parent === server.child?.pid);
  const freeze = () => findServer().forEach(({ pid }) => process.kill(pid, 'SIGSTOP'));
  const halt = async () => {
    // The server is the namespace's first process, which ends only after all the others.
    const first = findServer();
    await server.kill();
    await eventually(() => expect(first.filter(isAlive)).toEqual([]));
  };
  onTestFinished(halt);
  await server.start();

  const apiKey = readFileSync(join(disk.dataDir, DATA_FILES.apiKey), 'utf8').trim();
  const longhaul = new Driver(`http://127.0.0.1:${ports.api}`, apiKey, `127.0.0.1:${ports.temporal}`);
  return { longhaul, server, disk, halt, freeze, gate: () => createGate({ dataDir: disk.elsewhere }) };
}
