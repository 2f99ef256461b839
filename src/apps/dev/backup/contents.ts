// A backup is a gzipped tar file: the manifest, and then parts of the data folder under their own names.
import { z } from 'zod';
import { DATA_FILES } from '../../../platform/config/data-dir.js';
import { packageVersion } from '../../../platform/config/package-files.js';
import { isUsableMigration, MIGRATIONS } from '../../../platform/db/migrate.js';

/** Frozen: every release looks for this name at the start of a backup. */
export const MANIFEST = 'longhaul-backup.json';
const FORMAT = 1;

export const PARTS: string[] = [
  DATA_FILES.apiKey,
  DATA_FILES.secretKey,
  DATA_FILES.database,
  DATA_FILES.temporal,
  // A killed Temporal may leave a transaction half written, which SQLite undoes with this file.
  `${DATA_FILES.temporal}-journal`,
  DATA_FILES.objects,
  DATA_FILES.runs,
];

/** Frozen: a later format keeps these two, so that this release can say what to upgrade to. */
const versionSchema = z.object({ format: z.number(), version: z.string() });
const manifestSchema = versionSchema.extend({ created_at: z.iso.datetime(), migrations: z.array(z.string()) });

export type Manifest = z.infer<typeof manifestSchema>;

/** The file is whole, perhaps, but not one that this release can restore. */
export class UnusableBackup extends Error {}

export function notABackup(file: string): UnusableBackup {
  return new UnusableBackup(`${file} is not a backup; give a file that \`longhaul backup\` wrote.`);
}

export function createManifest(): Manifest {
  const migrations = Object.keys(MIGRATIONS);
  return { format: FORMAT, version: packageVersion(), created_at: new Date().toISOString(), migrations };
}

export function parseManifest(file: string, content: unknown): Manifest {
  const versions = versionSchema.safeParse(content).data;
  const manifest = manifestSchema.safeParse(content).data;
  if (versions && (versions.format > FORMAT || manifest?.migrations.some((name) => !isUsableMigration(name))))
    throw new UnusableBackup(`${file} is from a newer Longhaul (${versions.version}); upgrade Longhaul to restore it.`);
  if (!manifest) throw notABackup(file);
  return manifest;
}
