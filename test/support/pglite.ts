import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { migrate } from '../../src/platform/db/migrate.js';
import { openPglite } from '../../src/platform/db/pglite.js';
import { emptyDatabase } from './embedded.js';
import { tempFolder } from './longhaul-process.js';
import { removeFolder } from './remove-folder.js';

/** A migrated PGlite in a temporary folder, which `close` removes. */
export async function openTestDatabase() {
  const folder = tempFolder();
  const path = join(folder, 'database');
  cpSync(await emptyDatabase(), path, { recursive: true });
  const database = await openPglite(path);
  await migrate(database.db);
  return { db: database.db, close: () => database.close().finally(() => removeFolder(folder)) };
}
