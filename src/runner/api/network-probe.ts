import {
  PROBE_RESULT_PREFIX,
  PROBE_VARIABLE,
  type ProbeErrors,
  type ProbeOrder,
} from '../../contract/runner/network-probe.js';
import { describeError } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';
import { send } from './http.js';
import { withRetriesFor } from './retry.js';

const RETRY_MS = 4000;
const IDLE_TIMEOUT_MS = 4000;

function errorOf(url: string): Promise<string | undefined> {
  return withRetriesFor(RETRY_MS, () => send({ method: 'GET', url, idleTimeoutMs: IDLE_TIMEOUT_MS })).then(
    () => undefined,
    describeError,
  );
}

/** Tries, for `longhaul doctor`, the two addresses that every task needs. */
export async function probeNetwork(): Promise<number> {
  const order = JSON.parse(process.env[PROBE_VARIABLE] ?? '') as ProbeOrder;
  await sleep(order.delayMs);
  const [api, store] = await Promise.all([errorOf(order.api), errorOf(order.store)]);
  process.stdout.write(`${PROBE_RESULT_PREFIX}${JSON.stringify({ api, store } satisfies ProbeErrors)}\n`);
  return 0;
}
