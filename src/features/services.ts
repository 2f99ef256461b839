import type { Client } from '@temporalio/client';
import type { Logger } from 'pino';
import type { Keyring } from '../platform/config/keyring.js';
import type { RuntimeType, Settings } from '../platform/config/settings.js';
import type { Changes } from '../platform/db/database.js';
import type { Db } from '../platform/db/schema.js';
import type { Runtime } from '../platform/runtimes/runtime.js';
import type { ObjectStore } from '../platform/storage/object-store.js';
import type { TaskHooks } from './tasks/hooks.js';

/** The clients that both the API and the worker have. */
export interface Services {
  settings: Settings;
  db: Db;
  changes: Changes;
  store: ObjectStore;
  temporal: Client;
  /** Shares its connection with a worker in this process, so that workflows start eagerly. */
  eagerTemporal?: Client;
  keyring: Keyring;
  log: Logger;
  hooks: TaskHooks;
}

/** Only the worker reaches the runtimes. */
export interface WorkerServices extends Services {
  workerId: string;
  runtimes: Partial<Record<RuntimeType, Runtime>>;
}
