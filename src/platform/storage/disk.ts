// The disk of the data folder. A reserve file holds some of it back, so that running tasks can end when it fills.
import { randomBytes } from 'node:crypto';
import { existsSync, rmSync, statfsSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { MIB } from '../../contract/api/limits.js';
import { sleep } from '../../lib/timing.js';
import { DATA_FILES } from '../config/data-dir.js';
import type { Settings } from '../config/settings.js';

const RESERVE_MIB = 64;
/** With less than this, the reserve included, the disk counts as full. */
const MIN_ROOM_MIB = 128;
/** Keeps a disk that hovers at the limit from having its reserve written again and again. */
const MARGIN_MIB = 16;
const POLL_MS = 500;

export class DiskFull extends Error {
  constructor(dataDir: string, options?: ErrorOptions) {
    super(`The disk of ${dataDir} is full. Free some space: Longhaul needs ${MIN_ROOM_MIB} MiB there.`, options);
  }
}

export function freeMib(path: string): number {
  if (!existsSync(path)) return freeMib(dirname(path));
  const { bavail, bsize, blocks, files, ffree } = statfsSync(path);
  // Some network and user-space file systems report no sizes, and some have no limit on the number of files.
  if (blocks === 0) return Infinity;
  return files > 0 && ffree === 0 ? 0 : (bavail * bsize) / MIB;
}

function reservedMib(dataDir: string): number {
  return (statSync(join(dataDir, DATA_FILES.reserve), { throwIfNoEntry: false })?.size ?? 0) / MIB;
}

function roomMib(dataDir: string): number {
  return freeMib(dataDir) + reservedMib(dataDir);
}

export function isDiskFull(dataDir: string): boolean {
  return roomMib(dataDir) < MIN_ROOM_MIB;
}

/** Call this before taking on new work. Only the embedded set-up keeps its state on this disk. */
export function assertDiskHasRoom({ embedded, dataDir }: Pick<Settings, 'embedded' | 'dataDir'>): void {
  if (embedded && isDiskFull(dataDir)) throw new DiskFull(dataDir);
}

export function releaseReserveIfFull(dataDir: string): void {
  if (isDiskFull(dataDir)) rmSync(join(dataDir, DATA_FILES.reserve), { force: true });
}

async function adjustReserve(dataDir: string): Promise<void> {
  releaseReserveIfFull(dataDir);
  if (reservedMib(dataDir) === RESERVE_MIB || roomMib(dataDir) < MIN_ROOM_MIB + MARGIN_MIB) return;
  // Zeros would take no room on a file system that compresses.
  const chunks = Array<Buffer>(RESERVE_MIB).fill(randomBytes(MIB));
  await writeFile(join(dataDir, DATA_FILES.reserve), chunks, { mode: 0o600 });
}

/** Until aborted, gives the reserve up when the disk is full, and takes it again when there is room. */
export async function keepReserve(dataDir: string, signal: AbortSignal): Promise<void> {
  for (; !signal.aborted; await sleep(POLL_MS, signal)) await adjustReserve(dataDir).catch(() => undefined);
}
