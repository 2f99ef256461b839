import {
  WARM_POD_VARIABLE,
  WARM_WAIT_SECONDS,
  type WarmAssignment,
  type WarmOffer,
} from '../../contract/runner/warm-pods.js';
import { sha256 } from '../../lib/hashing.js';
import { sleep } from '../../lib/timing.js';
import { send } from '../api/http.js';
import { withRetriesFor } from '../api/retry.js';
import { runProcess } from '../processes/run-process.js';
import { SIGTERM_EXIT_CODE } from './stop-signals.js';

/** A warm pod exits if it cannot reach the API for this long. */
const API_OUTAGE_TIMEOUT_MS = 10 * 60_000;
const POLL_GAP_MS = 100;
const WARM_UP_TIMEOUT_MS = 2000;

/** Node loads and compiles code on first use, so make one request and start one process before the task arrives. */
async function warmUp(apiUrl: string | undefined, name: string): Promise<void> {
  const signal = AbortSignal.timeout(WARM_UP_TIMEOUT_MS);
  const noOp = { command: ['/bin/sh', '-c', 'echo'], cwd: '/', env: {}, mark: `REHEARSAL=${name}`, graceMs: 0 };
  await Promise.allSettled([
    send({ method: 'GET', url: `${apiUrl}/healthz` }, signal).then(sha256),
    runProcess({ ...noOp, stop: signal, onOutput: () => undefined }),
  ]);
}

/** In a warm pod, waits for a task and returns its variables. Elsewhere, returns no variables at once. */
export async function awaitTaskIfWarm(): Promise<Record<string, string>> {
  const { [WARM_POD_VARIABLE]: name, LONGHAUL_URL: apiUrl, CALLBACK_TOKEN: token } = process.env;
  if (!name) return {};
  const post = async <T>(step: 'wait' | 'accept'): Promise<T> => {
    const url = `${apiUrl}/api/v1/warm-pods/${name}/${step}`;
    const headers = { authorization: `Bearer ${token}` };
    const request = { method: 'POST', url, headers, idleTimeoutMs: 2 * WARM_WAIT_SECONDS * 1000 } as const;
    const response = await withRetriesFor(API_OUTAGE_TIMEOUT_MS, () => send(request));
    return JSON.parse(response.toString()) as T;
  };
  // A container's process 1 ignores SIGTERM unless it has a handler.
  const exit = (): never => process.exit(SIGTERM_EXIT_CODE);
  process.on('SIGTERM', exit);
  await warmUp(apiUrl, name);
  while (!(await post<WarmOffer>('wait')).offered) await sleep(POLL_GAP_MS);
  const { variables } = await post<WarmAssignment>('accept');
  delete process.env[WARM_POD_VARIABLE];
  process.off('SIGTERM', exit);
  return variables;
}
