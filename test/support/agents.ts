import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { identify } from '../../src/lib/processes.js';

/** Starts an agent that prints its credentials and waits, so that the test can make the agent's API calls. */
export async function startMockAgent(longhaul, fields = {}) {
  const script = 'echo "token=$CALLBACK_TOKEN key=$LONGHAUL_CALLBACK_KEY pid=$$."; exec sleep 600';
  const id = await longhaul.submit({ command: ['sh', '-c', script], ...fields });
  const [, token, key, pid] = await longhaul.untilLog(id, /token=(\w+) key=(\w*) pid=(\d+)\./);
  const post = (path, body, options = {}) =>
    longhaul.http('POST', `/api/v1/tasks/${id}/${path}`, body, { token, ...options });
  return { id, token, key, pid: Number(pid), post };
}

/** Synchronises a test with its scripts: `wait` blocks until `open`, and `note` appends a line to `notes`. */
export function createGate(longhaul) {
  const path = join(longhaul.dataDir, `gate-${randomUUID()}`);
  return {
    wait: `until [ -e ${path} ]; do sleep 0.05; done`,
    open: () => writeFileSync(path, ''),
    note: (line) => `echo ${line} >> ${path}.notes`,
    notes: () => (existsSync(`${path}.notes`) ? readFileSync(`${path}.notes`, 'utf8').trim().split('\n') : []),
  };
}

export const isRunning = (pid) => identify(Number(pid)) !== undefined;
