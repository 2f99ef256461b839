import {
  WARM_POD_VARIABLE,
  WARM_WAIT_SECONDS,
  type WarmAssignment,
  type WarmOffer,
} from '../contract/runner/warm-pods.js';
import { sha256 } from '../lib/hashing.js';
import { sleep } from '../lib/timing.js';
import { runAgentProcess } from './agent-process.js';
import { persist, send } from './http.js';

/** A pod whose Longhaul is gone must not wait for ever. */
const GIVE_UP_MS = 10 * 60_000;
const BETWEEN_WAITS_MS = 100;
const REHEARSAL_MS = 2000;
const TERMINATED = 143;

/** Node loads and compiles each part on its first use, which a pod can have behind it before its task comes. */
async function rehearse(apiUrl: string | undefined, name: string): Promise<void> {
  const signal = AbortSignal.timeout(REHEARSAL_MS);
  const nothing = { command: ['/bin/sh', '-c', 'echo'], cwd: '/', env: {}, mark: `REHEARSAL=${name}`, graceMs: 0 };
  await Promise.allSettled([
    send({ method: 'GET', url: `${apiUrl}/healthz` }, signal).then(sha256),
    runAgentProcess({ ...nothing, stop: signal, onOutput: () => undefined }),
  ]);
}

/** In a warm pod, waits for a task and returns its variables. Anywhere else, returns none. */
export async function awaitTaskIfWarm(): Promise<Record<string, string>> {
  const { [WARM_POD_VARIABLE]: name, LONGHAUL_URL: apiUrl, CALLBACK_TOKEN: token } = process.env;
  if (!name) return {};
  const ask = async <T>(step: 'wait' | 'accept'): Promise<T> => {
    const url = `${apiUrl}/api/v1/warm-pods/${name}/${step}`;
    const headers = { authorization: `Bearer ${token}` };
    const call = { method: 'POST', url, headers, silenceMs: 2 * WARM_WAIT_SECONDS * 1000 } as const;
    return JSON.parse((await persist(() => send(call), AbortSignal.timeout(GIVE_UP_MS))).toString()) as T;
  };
  // As a container's first process, the runner would otherwise ignore the signal.
  const leave = (): never => process.exit(TERMINATED);
  process.on('SIGTERM', leave);
  await rehearse(apiUrl, name);
  while (!(await ask<WarmOffer>('wait')).offered) await sleep(BETWEEN_WAITS_MS);
  const { variables } = await ask<WarmAssignment>('accept');
  delete process.env[WARM_POD_VARIABLE];
  process.off('SIGTERM', leave);
  return variables;
}
