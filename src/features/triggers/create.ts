import { randomUUID } from 'node:crypto';
import { sql, type Insertable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import {
  modeOf,
  parseTriggerRequest,
  TRIGGER_LIMITS,
  type Trigger,
  type TriggerRequest,
} from '../../contract/api/triggers.js';
import { TRIGGERS_TOPIC, triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { sha256 } from '../../lib/hashing.js';
import { storable, truncate } from '../../lib/text.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TriggerRow, TriggerTerms } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { findSession } from '../sessions/store.js';
import { requireCron } from './cron/spec.js';
import { presentTrigger } from './records.js';
import { checkRequests, requestsFor, sealRequests, type Caller } from './requests.js';
import { syncSchedule } from './schedules.js';
import { requireTrigger } from './store.js';

const DEFAULT_TIMEOUT_SECONDS = 86_400;

export type NewTrigger = Insertable<Tables['triggers']>;

/** Only its hash is stored, so the URL outlives the key that made it. */
function fireSecret({ keyring }: Services, triggerId: string): string {
  return keyring.sign(`fire/${triggerId}`);
}

const textIn = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

/** The row for a request, or a 400 refusal. */
export async function draftTrigger(
  services: Services,
  id: string,
  request: TriggerRequest,
  caller?: Caller,
): Promise<NewTrigger> {
  const fallback = request.task ? 'none' : request.fallback;
  const { model, seconds, command, poll_interval, cron, time_zone = cron && 'UTC' } = request;
  if (cron) requireCron(cron);
  const session = request.session_id ? await findSession(services.db, request.session_id) : undefined;
  const requests = requestsFor(request, session, caller);
  await checkRequests(services, requests, request);
  const mode = modeOf(request);
  const prompt = truncate(textIn(requests.first.instructions) ?? '', TRIGGER_LIMITS.promptBytes);
  const terms: TriggerTerms = { prompt, model, fallback, seconds, command, poll_interval, cron, time_zone };
  const firstLine = prompt
    .trim()
    .split('\n')[0]
    ?.replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  const now = Date.now();
  const after = (wait: number): Date => new Date(now + wait * 1000);
  return {
    trigger_id: id,
    workflow_id: triggerWorkflowIdFor(id),
    name: request.name ?? textIn(requests.first.name) ?? storable(truncate(firstLine || mode, 80)),
    mode,
    status: 'waiting',
    terms: JSON.stringify(terms),
    cron_meaning: 'cron',
    sealed_requests: sealRequests(services.keyring, id, requests),
    secret_hash: mode === 'webhook' ? sha256(fireSecret(services, id)) : null,
    session_id: request.session_id ?? textIn(requests.first.session_id),
    agent: session?.agent ?? request.agent ?? textIn(requests.first.agent),
    // A schedule is told to Temporal by the request that creates it.
    told_revision: Number(mode === 'schedule'),
    created_at: after(0),
    next_at: seconds || command ? after(seconds ?? 0) : null,
    expires_at: command ? after(request.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS) : null,
  };
}

/** Once this commits the trigger is durable: a worker starts its workflow. */
export async function storeTrigger(transaction: Db, draft: NewTrigger): Promise<TriggerRow> {
  await lock(transaction, 'triggers');
  const { active } = await transaction
    .selectFrom('triggers')
    .select(sql<number>`count(*)::int`.as('active'))
    .where('ended_at', 'is', null)
    .executeTakeFirstOrThrow();
  if (active >= TRIGGER_LIMITS.active)
    throw new ApiError('too_many_triggers', `${TRIGGER_LIMITS.active} triggers are active, which is the limit.`, {
      retryAfterSeconds: 60,
    });
  await notify(transaction, TRIGGERS_TOPIC);
  return transaction.insertInto('triggers').values(draft).returningAll().executeTakeFirstOrThrow();
}

/** `origin` is the API's address as the caller reached it. */
export function presentToCreator(services: Services, trigger: TriggerRow, origin: string): Trigger {
  const { trigger_id: id, mode } = trigger;
  const url = `${services.settings.publicUrl ?? origin}/api/v1/triggers/${id}/fire/${fireSecret(services, id)}`;
  return { ...presentTrigger(trigger), fire_url: mode === 'webhook' ? url : null };
}

export async function createTrigger(services: Services, body: unknown, createdBy: string): Promise<TriggerRow> {
  const { db, log } = services;
  const draft = await draftTrigger(services, randomUUID(), parseTriggerRequest(body));
  const trigger = await db
    .transaction()
    .execute((transaction) => storeTrigger(transaction, { ...draft, created_by: createdBy }));
  const { trigger_id, mode } = trigger;
  if (mode === 'schedule') {
    // Temporal has the last word on the times. A Schedule that is left without its record removes itself.
    await syncSchedule(services, trigger).catch(async (error: unknown) => {
      await db.deleteFrom('triggers').where('trigger_id', '=', trigger_id).execute();
      throw error;
    });
  }
  log.info({ trigger_id, mode }, 'Trigger created');
  return mode === 'schedule' ? requireTrigger(db, trigger_id) : trigger;
}
