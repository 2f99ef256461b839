import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import {
  modeOf,
  parseTriggerRequest,
  TRIGGER_LIMITS,
  type Trigger,
  type TriggerMode,
  type TriggerRequest,
} from '../../contract/api/triggers.js';
import { TRIGGERS_TOPIC, triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { sha256 } from '../../lib/hashing.js';
import { storable, truncate } from '../../lib/text.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow, TriggerTerms } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { findSession } from '../sessions/store.js';
import { requireCron } from './cron/spec.js';
import { presentTrigger } from './records.js';
import { requestsFor, sealRequests, validateRequests, type CallingTask } from './requests.js';
import { syncSchedule } from './schedules.js';
import { countActiveTriggers, deleteTrigger, insertTrigger, requireTrigger, type NewTrigger } from './store.js';

const DEFAULT_TIMEOUT_SECONDS = 86_400;

/** A `fire_url` is checked against the stored hash of this, so it stays valid when the key is replaced. */
function fireSecret({ keyring }: Deps<'keyring'>, triggerId: string): string {
  return keyring.sign(`fire/${triggerId}`);
}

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
  const { model, seconds, command, poll_interval, cron, time_zone = cron && 'UTC' } = request;
  if (cron) requireCron(cron);
  const session = request.session_id ? await findSession(deps.db, request.session_id) : undefined;
  const requests = requestsFor(request, session, caller);
  await validateRequests(deps, requests, request);
  const mode = modeOf(request);
  const prompt = truncate(asString(requests.first.instructions) ?? '', TRIGGER_LIMITS.promptBytes);
  const terms: TriggerTerms = { prompt, model, fallback, seconds, command, poll_interval, cron, time_zone };
  const now = Date.now();
  const after = (delaySeconds: number): Date => new Date(now + delaySeconds * 1000);
  return {
    trigger_id: id,
    workflow_id: triggerWorkflowIdFor(id),
    name: request.name ?? asString(requests.first.name) ?? defaultName(prompt, mode),
    mode,
    status: 'waiting',
    terms: JSON.stringify(terms),
    cron_meaning: 'cron',
    sealed_requests: sealRequests(deps.keyring, id, requests),
    secret_hash: mode === 'webhook' ? sha256(fireSecret(deps, id)) : null,
    session_id: request.session_id ?? asString(requests.first.session_id),
    agent: session?.agent ?? request.agent ?? asString(requests.first.agent),
    // A schedule starts as synced, because the request that creates it also creates its Temporal Schedule.
    told_revision: mode === 'schedule' ? 1 : 0,
    created_at: after(0),
    next_at: seconds || command ? after(seconds ?? 0) : null,
    expires_at: command ? after(request.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS) : null,
  };
}

/** Once the transaction commits, the trigger is durable and a worker starts its workflow. */
export async function storeTrigger(transaction: Db, draft: NewTrigger): Promise<TriggerRow> {
  await lock(transaction, 'triggers');
  if ((await countActiveTriggers(transaction)) >= TRIGGER_LIMITS.active)
    throw new ApiError('too_many_triggers', `${TRIGGER_LIMITS.active} triggers are active, which is the limit.`, {
      retryAfterSeconds: 60,
    });
  await notify(transaction, TRIGGERS_TOPIC);
  return insertTrigger(transaction, draft);
}

/** Only the creator sees the `fire_url`. `origin` is the API's address as the caller reached it. */
export function presentToCreator(deps: Deps<'keyring' | 'settings'>, trigger: TriggerRow, origin: string): Trigger {
  const { trigger_id: id, mode } = trigger;
  const url = `${deps.settings.publicUrl ?? origin}/api/v1/triggers/${id}/fire/${fireSecret(deps, id)}`;
  return { ...presentTrigger(trigger), fire_url: mode === 'webhook' ? url : null };
}

export async function createTrigger(
  deps: Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>,
  body: unknown,
  createdBy: string,
): Promise<TriggerRow> {
  const { db, log } = deps;
  const draft = await draftTrigger(deps, randomUUID(), parseTriggerRequest(body));
  const trigger = await db
    .transaction()
    .execute((transaction) => storeTrigger(transaction, { ...draft, created_by: createdBy }));
  const { trigger_id, mode } = trigger;
  if (mode === 'schedule') {
    // Temporal can still reject the times. A Schedule that is left without its row removes itself at its next run.
    await syncSchedule(deps, trigger).catch(async (error: unknown) => {
      await deleteTrigger(db, trigger_id);
      throw error;
    });
  }
  log.info({ trigger_id, mode }, 'Trigger created');
  return mode === 'schedule' ? requireTrigger(db, trigger_id) : trigger;
}
