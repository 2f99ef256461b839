// Fires a trigger from outside: by hand, or through its fire URL.
import { randomUUID } from 'node:crypto';
import { ApiError, invalid } from '../../contract/api/errors.js';
import { TRIGGER_LIMITS } from '../../contract/api/trigger-limits.js';
import { triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { derivedId } from '../../lib/hashing.js';
import { lock } from '../../platform/db/database.js';
import { countRequest } from '../../platform/db/rate-limit.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { deleteUpload } from '../files/uploads.js';
import { storeBodyFile } from './body-file.js';
import { changeWaitingTrigger } from './control.js';
import { requireTriggerOfUrl } from './fire-url.js';
import { fireAndSync } from './lifecycle-store.js';
import { storeRun } from './runs.js';
import { assertRoomForTrigger, countActiveTriggers, findTrigger, hasRuns } from './store.js';

const MAX_KEY_CHARACTERS = 255;

type FireDeps = Deps<'db' | 'store' | 'keyring' | 'settings'>;

/** A repeat with the same id gets the first run. */
function storeRunOnce(
  deps: Deps<'db' | 'keyring'>,
  parent: TriggerRow,
  run: { trigger_id: string; body_file_id: string | undefined },
): Promise<TriggerRow | undefined> {
  const { trigger_id: id } = run;
  return deps.db.transaction().execute(async (db) => {
    await lock(db, `run/${id}`);
    const existing = await findTrigger(db, id);
    return existing ?? storeRun({ ...deps, db }, parent, { ...run, workflow_id: triggerWorkflowIdFor(id) });
  });
}

/** For a schedule or a reusable trigger, returns the new run, whose id is `runId`. */
export function fireTrigger(
  deps: FireDeps,
  id: string,
  { body, runId = randomUUID() }: { body: Buffer; runId?: string },
): Promise<TriggerRow> {
  return changeWaitingTrigger(deps.db, id, async (trigger) => {
    const fileId = trigger.terms.pass_body ? await storeBodyFile(deps, body) : undefined;
    const fired = await (hasRuns(trigger)
      ? storeRunOnce(deps, trigger, { trigger_id: runId, body_file_id: fileId })
      : fireAndSync(deps.db, trigger, fileId));
    // Another request has fired or cancelled the trigger first.
    if (fileId && fired?.body_file_id !== fileId) await deleteUpload(deps, fileId);
    return fired;
  });
}

/** The caller has no API key, so what it can pile up is bounded. */
async function admitRun(db: Db, trigger: TriggerRow): Promise<void> {
  const { runsPerMinute, activeRuns } = TRIGGER_LIMITS;
  await countRequest(db, `fire/${trigger.trigger_id}`, runsPerMinute, 'POSTs to this fire URL in a minute');
  if (trigger.paused) throw new ApiError('trigger_not_waiting', 'The trigger is paused; resume it first.');
  if ((await countActiveTriggers(db, trigger)) >= activeRuns) {
    const message = `${activeRuns} runs of this trigger have not ended, which is the limit.`;
    throw new ApiError('too_many_triggers', message, { retryAfterSeconds: 60 });
  }
  await assertRoomForTrigger(db);
}

export async function fireByUrl(
  deps: FireDeps,
  id: string,
  { secret, body, idempotencyKey: key }: { secret: string; body: Buffer; idempotencyKey: string | undefined },
): Promise<TriggerRow> {
  const { db } = deps;
  const trigger = await requireTriggerOfUrl(db, id, secret);
  if (!hasRuns(trigger)) return fireTrigger(deps, id, { body });
  if (key && key.length > MAX_KEY_CHARACTERS)
    throw invalid('header', [`Idempotency-Key: must have at most ${MAX_KEY_CHARACTERS} characters`]);
  // Frozen: a caller's retry, at an API of any release, must derive the same id.
  const runId = key ? derivedId('fire', trigger.trigger_id, key) : randomUUID();
  const existing = await findTrigger(db, runId);
  if (existing) return existing;
  if (trigger.status === 'waiting') await admitRun(db, trigger);
  return fireTrigger(deps, id, { body, runId });
}
