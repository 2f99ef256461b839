import { randomUUID } from 'node:crypto';
import type { Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { TRIGGER_LIMITS } from '../../contract/api/trigger-limits.js';
import { modeOf, parseTriggerRequest, type TriggerMode, type TriggerRequest } from '../../contract/api/triggers.js';
import { TRIGGERS_TOPIC, triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { storable, truncate } from '../../lib/text.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow, TriggerTerms } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { findSession } from '../sessions/store.js';
import { previewSchedule } from './cron/preview.js';
import { firstSecretHash } from './fire-url.js';
import { requestsFor, sealRequests, validateRequests, type CallingTask } from './requests.js';
import { syncSchedule } from './schedules.js';
import {
  assertRoomForTrigger,
  deleteTrigger,
  findNamedTrigger,
  findTrigger,
  insertTrigger,
  requireTrigger,
  setSlug,
  TRIGGERS_LOCK,
  type NewTrigger,
} from './store.js';

const DEFAULT_TIMEOUT_SECONDS = 86_400;

function asString(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function defaultName(prompt: string, mode: TriggerMode): string {
  const [firstLine = ''] = prompt.trim().split('\n');
  return storable(truncate(firstLine.replace(/[\s\p{Cc}]+/gu, ' ').trim() || mode, 80));
}

/** Builds the row for a request. Throws an `ApiError` if the request is invalid. */
export async function draftTrigger(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  id: string,
  request: TriggerRequest,
  caller?: CallingTask,
): Promise<NewTrigger> {
  const fallback = request.task ? 'none' : request.fallback;
  const { slug, paused, ...definition } = request;
  const { model, seconds, command, poll_interval, cron, time_zone = cron && 'UTC', reusable, pass_body } = request;
  const [firstRun] = cron ? previewSchedule({ cron, time_zone }).next_times : [];
  const session = request.session_id ? await findSession(deps.db, request.session_id) : undefined;
  const requests = requestsFor(request, session, caller);
  await validateRequests(deps, requests, request);
  const mode = modeOf(request);
  const prompt = truncate(asString(requests.first.instructions) ?? '', TRIGGER_LIMITS.promptBytes);
  const terms: TriggerTerms = {
    prompt,
    model,
    fallback,
    seconds,
    command,
    poll_interval,
    cron,
    time_zone,
    reusable,
    pass_body,
  };
  const scheduledAt = firstRun ? new Date(firstRun) : null;
  const now = Date.now();
  const after = (delaySeconds: number): Date => new Date(now + delaySeconds * 1000);
  return {
    trigger_id: id,
    workflow_id: triggerWorkflowIdFor(id),
    slug,
    paused,
    name: request.name ?? asString(requests.first.name) ?? defaultName(prompt, mode),
    mode,
    status: 'waiting',
    terms: JSON.stringify(terms),
    cron_meaning: 'cron',
    sealed_requests: sealRequests(deps.keyring, id, { ...requests, ...((slug || cron || reusable) && { definition }) }),
    secret_hash: mode === 'webhook' ? firstSecretHash(deps, id) : null,
    session_id: request.session_id ?? asString(requests.first.session_id),
    agent: session?.agent ?? request.agent ?? asString(requests.first.agent),
    created_at: after(0),
    next_at: seconds || command ? after(seconds ?? 0) : scheduledAt,
    expires_at: command ? after(request.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS) : null,
  };
}

/** An ended trigger hands its slug on. Call it while holding the lock of triggers. */
async function freeSlug(transaction: Db, slug: string): Promise<void> {
  const holder = await findNamedTrigger(transaction, slug);
  if (holder?.ended_at === null) {
    const message = `The trigger ${holder.trigger_id} already has the slug '${slug}'; cancel it, or choose another.`;
    throw new ApiError('name_taken', message, { validationErrors: ['slug: belongs to another active trigger'] });
  }
  if (holder) await setSlug(transaction, holder, null);
}

/** Once the transaction commits, the trigger is durable and a worker starts its workflow. A repeat gets the first. */
export async function storeTrigger(transaction: Db, draft: NewTrigger): Promise<TriggerRow> {
  await lock(transaction, TRIGGERS_LOCK);
  const existing = await findTrigger(transaction, draft.trigger_id);
  if (existing) return existing;
  await assertRoomForTrigger(transaction);
  if (draft.slug) await freeSlug(transaction, draft.slug);
  await notify(transaction, TRIGGERS_TOPIC);
  return insertTrigger(transaction, draft);
}

/** Creating the same id twice returns the first trigger. */
export async function createTrigger(
  deps: Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>,
  body: unknown,
  { keyName, keyRole }: { keyName: string; keyRole: Role },
  id: string = randomUUID(),
): Promise<TriggerRow> {
  const { db, log } = deps;
  const existing = await findTrigger(db, id);
  if (existing) return existing;
  const request = parseTriggerRequest(body);
  // The next apply would take the trigger for its own, and leave the fire URL with whoever made it.
  if (request.slug && keyRole !== 'admin')
    throw new ApiError('insufficient_role', "Only an 'admin' key may give a trigger a slug; give it a name instead.");
  const draft = await draftTrigger(deps, id, request);
  const { mode } = draft;
  // A schedule starts as synced, because this request also creates its Temporal Schedule.
  const row = { ...draft, created_by: keyName, told_revision: mode === 'schedule' ? 1 : 0 };
  const trigger = await db.transaction().execute((transaction) => storeTrigger(transaction, row));
  if (mode === 'schedule') {
    // Temporal can still reject the times. A Schedule that is left without its row removes itself at its next run.
    await syncSchedule(deps, trigger).catch(async (error: unknown) => {
      await deleteTrigger(db, id);
      throw error;
    });
  }
  log.info({ trigger_id: id, mode }, 'Trigger created');
  return mode === 'schedule' ? requireTrigger(db, id) : trigger;
}
