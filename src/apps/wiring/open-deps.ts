import { join } from 'node:path';
import { pino, type DestinationStream, type Logger } from 'pino';
import type { AllDeps } from '../../features/deps.js';
import type { TaskHooks } from '../../features/tasks/hooks.js';
import { queueTrace } from '../../features/traces/export.js';
import { queueTaskWebhooks } from '../../features/webhooks/outbox.js';
import { DATA_FILES } from '../../platform/config/data-dir.js';
import { Keyring } from '../../platform/config/keyring.js';
import type { Settings } from '../../platform/config/settings.js';
import type { Database } from '../../platform/db/database.js';
import { migrate } from '../../platform/db/migrate.js';
import { FolderStore } from '../../platform/storage/folder.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import { loadCodecs } from '../../platform/temporal/codec.js';
import { connectTemporal, type TemporalTarget } from '../../platform/temporal/connect.js';

/** What both the API and the worker have. Only the worker reaches the runtimes. */
export type SharedDeps = Omit<AllDeps, 'runtimes' | 'workerId'>;

export function createLogger(settings: Settings, destination: DestinationStream = pino.destination(1)): Logger {
  const formatters = { level: (level: string): object => ({ level }) };
  return pino({ level: settings.logLevel, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
}

/** Loads only the driver that the settings choose, to keep start-up quick. */
export async function openDatabase(settings: Settings, log?: Logger): Promise<Database> {
  const { databaseUrl, databaseListenUrl: listenUrl, dataDir } = settings;
  const database = databaseUrl
    ? (await import('../../platform/db/postgres.js')).openPostgres(databaseUrl, { listenUrl, log })
    : await (await import('../../platform/db/pglite.js')).openPglite(join(dataDir, DATA_FILES.database));
  await migrate(database.db).catch(async (error: unknown) => {
    await database.close();
    throw error;
  });
  return database;
}

async function openStore({ s3, dataDir, agentUrl }: Settings, keyring: Keyring): Promise<ObjectStore> {
  if (!s3) return new FolderStore(join(dataDir, DATA_FILES.objects), agentUrl, keyring);
  return new (await import('../../platform/storage/s3.js')).S3Store(s3);
}

function taskHooks({ tracing }: Settings): TaskHooks {
  return {
    async onTaskChange(...change): Promise<void> {
      await queueTaskWebhooks(...change);
      if (tracing) await queueTrace(...change);
    },
  };
}

export async function openDeps(
  settings: Settings,
  { db, changes }: Database,
  target: TemporalTarget,
  log: Logger,
): Promise<SharedDeps> {
  const keyring = new Keyring([settings.secretKey, ...settings.oldSecretKeys]);
  const payloadCodecs = await loadCodecs(settings.codec, target.namespace);
  return {
    settings,
    db,
    changes,
    keyring,
    log,
    hooks: taskHooks(settings),
    store: await openStore(settings, keyring),
    temporal: connectTemporal(target, { queueName: settings.taskQueue, payloadCodecs }),
  };
}
