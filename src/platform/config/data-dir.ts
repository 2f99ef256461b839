import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export function dataDirFrom(env: NodeJS.ProcessEnv): string {
  return resolve(env.LONGHAUL_DATA_DIR || join(homedir(), '.longhaul'));
}

export const DATA_FILES = {
  apiKey: 'api-key',
  secretKey: 'secret-key',
  lock: 'lock.json',
  /** Holds the running embedded server's address, so that the CLI can find it. */
  server: 'server.json',
  serverLog: 'server.log',
  /** Takes up room, which is given back when the disk is full. */
  reserve: 'reserve',
  /** Holds the time at which `longhaul restore` made the folder. */
  restored: 'restored.json',
  database: 'records',
  temporal: 'temporal.db',
  objects: 'objects',
  runs: 'runs',
  worktrees: 'worktrees',
} as const;

export const DEFAULT_PORTS = { api: 8420, temporal: 7233, temporalUi: 8233 } as const;
