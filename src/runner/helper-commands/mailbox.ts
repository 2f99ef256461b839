// Helper commands call the runner through files, which needs no token, no port, and nothing that a CLI's sandbox
// forbids.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, statSync, watch } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../contract/api/limits.js';
import { describeError } from '../../lib/errors.js';
import { readJsonFile, replaceFile } from '../../lib/files.js';
import { sleep } from '../../lib/timing.js';

export interface HelperCall {
  command: string;
  args: string[];
  cwd: string;
  pid: number;
}

export interface HelperReply {
  code: number;
  stdout?: string;
  stderr?: string;
}

/** The helper's side: writes the call, and polls for the reply. */
export async function callRunner(folder: string, call: HelperCall): Promise<HelperReply> {
  const path = join(folder, randomUUID());
  replaceFile(`${path}.call`, JSON.stringify(call));
  for (let wait = 5; ; wait = Math.min(200, wait * 1.3)) {
    await sleep(wait);
    const reply = readJsonFile<HelperReply>(`${path}.reply`);
    if (!reply) continue;
    rmSync(`${path}.reply`, { force: true });
    return reply;
  }
}

/** The runner's side: answers calls until the signal aborts. If the handler throws, the helper exits with code 1. */
export function serveMailbox(
  folder: string,
  handle: (call: HelperCall) => Promise<HelperReply>,
  signal: AbortSignal,
): void {
  const answer = async (path: string): Promise<void> => {
    const call = statSync(path).size <= 2 * LIMITS.execTotalBytes ? readJsonFile<HelperCall>(path) : undefined;
    rmSync(path);
    const reply = await (call ? handle(call) : Promise.reject(new Error('the arguments are too long'))).catch(
      (error: unknown) => ({ code: 1, stderr: `${call?.command ?? 'longhaul'}: ${describeError(error)}` }),
    );
    replaceFile(path.replace(/call$/, 'reply'), JSON.stringify(reply));
  };
  const scan = (): void => {
    try {
      for (const name of readdirSync(folder))
        if (name.endsWith('.call')) answer(join(folder, name)).catch(() => undefined);
    } catch {
      // The agent has removed the folder, so no calls can arrive.
    }
  };
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const timer = setInterval(scan, 500);
  signal.addEventListener('abort', () => clearInterval(timer));
  try {
    watch(folder, { signal }, scan).on('error', () => undefined);
  } catch {
    // A machine can run out of file watches. The polling above still works, only more slowly.
  }
}
