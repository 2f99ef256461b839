import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describeSize } from '../../../contract/api/limits.js';
import { DATA_FILES, dataDirFrom } from '../../../platform/config/data-dir.js';
import { backUp } from '../../dev/backup/back-up.js';
import { restore as restoreDataFolder } from '../../dev/backup/restore.js';
import { stopSignal } from '../../wiring/lifetime.js';
import { print, printNotice } from '../output.js';

export interface BackupOptions {
  dataDir?: string;
  force?: boolean;
}

export interface RestoreOptions {
  dataDir?: string;
  replace?: boolean;
}

/** The parts that a setting can keep outside the data folder. */
const MOVABLE_PARTS = [
  { what: 'the secret key', setting: 'LONGHAUL_SECRET_KEY', usualFile: DATA_FILES.secretKey },
  { what: "Temporal's state", setting: 'TEMPORAL_ADDRESS', usualFile: DATA_FILES.temporal },
  { what: 'the database', setting: 'DATABASE_URL', usualFile: DATA_FILES.database },
  { what: 'the objects', setting: 'LONGHAUL_S3_BUCKET' },
];

function chooseDataDir(options: { dataDir?: string }): string {
  return dataDirFrom({ LONGHAUL_DATA_DIR: options.dataDir ?? process.env.LONGHAUL_DATA_DIR });
}

export async function backup(path: string, options: BackupOptions): Promise<void> {
  const [file, dataDir] = [resolve(path), chooseDataDir(options)];
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw new Error(`${file} is not a file; name one, such as longhaul.tar.gz.`);
  if (existing && !options.force) throw new Error(`${file} exists; pass --force to replace it.`);
  await backUp(dataDir, file, stopSignal());
  print(`Backed up ${dataDir} to ${file} (${describeSize(statSync(file).size)}). It holds your keys; keep it private.`);
  for (const { what, setting, usualFile } of MOVABLE_PARTS) {
    if (process.env[setting]?.trim() || (usualFile && !existsSync(join(dataDir, usualFile))))
      printNotice(`The backup lacks ${what} of ${setting}; back that up too.`);
  }
}

export async function restore(path: string, options: RestoreOptions): Promise<void> {
  const dataDir = chooseDataDir(options);
  const { manifest, movedTo } = await restoreDataFolder(resolve(path), dataDir, {
    replace: options.replace === true,
    signal: stopSignal(),
  });
  print(`Restored the backup of ${manifest.created_at} into ${dataDir}.`);
  if (movedTo) print(`What the folder held before is in ${movedTo}; delete that when you no longer need it.`);
  print('Tasks that were queued or running at the backup will end without being started again.');
}
