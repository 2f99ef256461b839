import type { Logger } from 'pino';
import type { Keyring } from '../platform/config/keyring.js';
import type { RuntimeType, Settings } from '../platform/config/settings.js';
import type { Changes } from '../platform/db/database.js';
import type { Db } from '../platform/db/schema.js';
import type { Runtime } from '../platform/runtimes/runtime.js';
import type { ObjectStore } from '../platform/storage/object-store.js';
import type { Tracer } from '../platform/telemetry/tracer.js';
import type { PodTimesCache } from './attempts/pod-times.js';
import type { Temporal } from '../platform/temporal/connect.js';
import type { TaskHooks } from './tasks/hooks.js';

/** Everything that a process opens at its start. Only entry points hold it whole. */
export interface AllDeps {
  settings: Settings;
  db: Db;
  changes: Changes;
  store: ObjectStore;
  temporal: Temporal;
  /** Shares its connection with a worker in this process, so that workflows start eagerly. */
  eagerTemporal?: Temporal;
  keyring: Keyring;
  log: Logger;
  hooks: TaskHooks;
  workerId: string;
  runtimes: Partial<Record<RuntimeType, Runtime>>;
  /** Only a worker has these two, and the tracer only while tracing is on. */
  podTimes?: PodTimesCache;
  tracer?: Tracer;
}

/** What one function uses, such as `Deps<'db' | 'store'>`. */
export type Deps<Name extends keyof AllDeps> = Pick<AllDeps, Name>;
