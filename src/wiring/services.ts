import { join } from 'node:path';
import { pino, type DestinationStream, type Logger } from 'pino';
import { DATA_FILES } from '../config/data-dir.js';
import { Keyring } from '../config/keyring.js';
import type { Settings } from '../config/settings.js';
import type { Database } from '../db/database.js';
import { migrate } from '../db/migrate.js';
import { FolderStore } from '../storage/folder.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { Services } from '../tasks/services.js';
import { connectTemporal, type TemporalTarget } from '../temporal/connect.js';

export function createLogger(settings: Settings, destination: DestinationStream = pino.destination(1)): Logger {
  const formatters = { level: (level: string): object => ({ level }) };
  return pino({ level: settings.logLevel, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
}

/** Each adapter is loaded only where it is used. */
export async function openDatabase({ databaseUrl, dataDir }: Settings): Promise<Database> {
  const database = databaseUrl
    ? (await import('../db/postgres.js')).openPostgres(databaseUrl)
    : await (await import('../db/pglite.js')).openPglite(join(dataDir, DATA_FILES.database));
  await migrate(database.db).catch(async (error: unknown) => {
    await database.close();
    throw error;
  });
  return database;
}

async function openStore({ s3, dataDir, agentUrl }: Settings, keyring: Keyring): Promise<ObjectStore> {
  if (!s3) return new FolderStore(join(dataDir, DATA_FILES.objects), agentUrl, keyring);
  return new (await import('../storage/s3.js')).S3Store(s3);
}

export async function openServices(
  settings: Settings,
  { db, changes }: Database,
  target: TemporalTarget,
  log: Logger,
): Promise<Services> {
  const keyring = new Keyring([settings.secretKey, ...settings.oldSecretKeys]);
  return {
    settings,
    db,
    changes,
    keyring,
    log,
    store: await openStore(settings, keyring),
    temporal: connectTemporal(target),
  };
}
