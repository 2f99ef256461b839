import type { Client } from '@temporalio/client';
import type { Logger } from 'pino';
import type { Keyring } from '../config/keyring.js';
import type { RuntimeType, Settings } from '../config/settings.js';
import type { Changes } from '../db/database.js';
import type { Db } from '../db/schema.js';
import type { Runtime } from '../runtimes/runtime.js';
import type { ObjectStore } from '../storage/object-store.js';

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
}

/** Only the worker reaches the runtimes. */
export interface WorkerServices extends Services {
  workerId: string;
  runtimes: Partial<Record<RuntimeType, Runtime>>;
}
