import { sleep } from '../../lib/timing.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { claimCall, claimLegacyCall, listAdoptableCalls, type CallRequest, type StoredCall } from './store.js';

const PING_TIMEOUT_MS = 5000;
const PING_INTERVAL_MS = 100;

/** Asks the holders of these calls for a heartbeat. Frozen: APIs of other versions listen to it. */
export function pingTopic(fingerprint: string): string {
  return `chat/${fingerprint}`;
}

/** The calls that no request waits for, latest first. A holder that answers no ping was in an API that has died. */
async function findUnattendedCalls(db: Db, request: CallRequest): Promise<StoredCall[]> {
  let calls = await listAdoptableCalls(db, request);
  const versions = new Map(calls.map(({ task_id, version }) => [task_id, version]));
  const isSilent = (call: StoredCall): boolean => call.holder !== null && versions.get(call.task_id) === call.version;
  const deadline = Date.now() + PING_TIMEOUT_MS;
  while (calls.some(isSilent) && Date.now() < deadline) {
    await notify(db, pingTopic(request.fingerprint));
    await sleep(PING_INTERVAL_MS);
    calls = await listAdoptableCalls(db, request);
  }
  return calls.filter((call) => call.holder === null || isSilent(call));
}

/**
 * Takes over the call that this request is a retry of, and returns its task's id. OpenAI's clients send no call id, so
 * a retry is matched to an equal call that has had no answer and that no other request waits for.
 */
export async function adoptCall(db: Db, request: CallRequest): Promise<string | undefined> {
  if (request.retryCount === 0) return undefined;
  for (const call of await findUnattendedCalls(db, request))
    if (await claimCall(db, call, request)) return call.task_id;
  return request.retryCount === null ? undefined : claimLegacyCall(db, request.fingerprint);
}
