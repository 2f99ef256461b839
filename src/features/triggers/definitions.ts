// Triggers as `longhaul apply` and `longhaul export` see them. These functions write only the database, in the caller's
// transaction. A worker's job tells Temporal after the commit.
import { randomUUID } from 'node:crypto';
import {
  idPrefixOf,
  madeUpSlug,
  type DefinitionChange,
  type NamedDefinition,
} from '../../contract/api/named-definitions.js';
import { modeOf, parseTriggerRequest, type TriggerRequest } from '../../contract/api/triggers.js';
import { StepError } from '../../contract/workflow/errors.js';
import { canonicalJson, isObject } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { draftTrigger, storeTrigger } from './create.js';
import { presentToCreator } from './fire-url.js';
import { cancelAndSync, redefineAndSync } from './lifecycle-store.js';
import { withMasks, withoutMasks } from './masks.js';
import { openRequests } from './requests.js';
import { findDefinedTriggers, findNamedTrigger, findTriggers, hasRuns, setSlug, TRIGGERS_LOCK } from './store.js';

type DefinitionDeps = Deps<'db' | 'keyring' | 'settings'>;

/** The request that made the trigger, without `slug`. `paused` is the present state. */
function definitionOf(keyring: Keyring, trigger: TriggerRow): TriggerRequest {
  const { first, fallback, definition } = openRequests(keyring, trigger);
  const { terms, name, session_id, agent, paused } = trigger;
  const pause = paused && { paused };
  if (definition) return { ...definition, ...pause };
  // An earlier release stored only the task requests that it made of a schedule's request.
  const { cron, time_zone, prompt, model } = terms;
  const work = fallback ? { name, prompt, session_id, agent, model } : { task: first };
  return parseTriggerRequest({ cron, time_zone, ...work, ...pause });
}

/** If the key that sealed it is gone, any definition counts as a change. */
function readableDefinitionOf(keyring: Keyring, trigger: TriggerRow): TriggerRequest | undefined {
  try {
    return definitionOf(keyring, trigger);
  } catch (error) {
    if (error instanceof StepError) return undefined;
    throw error;
  }
}

export async function listTriggerDefinitions({ db, keyring }: Deps<'db' | 'keyring'>): Promise<NamedDefinition[]> {
  return (await findDefinedTriggers(db)).map((trigger) => ({
    slug: trigger.slug ?? madeUpSlug(trigger.name, trigger.trigger_id),
    definition: withMasks(definitionOf(keyring, trigger)),
    isNamed: trigger.slug !== null,
  }));
}

async function findDefinedAs(db: Db, slug: string): Promise<TriggerRow | undefined> {
  const named = await findNamedTrigger(db, slug);
  if (named) return named;
  const id_prefix = idPrefixOf(slug);
  const candidates = id_prefix ? await findTriggers(db, { status: 'waiting', id_prefix, limit: 100 }) : [];
  return candidates.find((trigger) => trigger.slug === null && hasRuns(trigger));
}

/** Cancels the trigger unless its task has been submitted, and takes its slug away. */
async function retire(transaction: Db, trigger: TriggerRow, cancelledBy: string): Promise<void> {
  if (trigger.status === 'waiting' || trigger.status === 'fired')
    await cancelAndSync(transaction, trigger, { cancelledBy });
  await setSlug(transaction, trigger, null);
}

/** Changes a waiting schedule or fire URL in place. Replaces any other trigger, since its wait has begun or is over. */
async function storeDefinition(
  deps: DefinitionDeps,
  request: TriggerRequest,
  current: TriggerRow | undefined,
  createdBy: string,
): Promise<TriggerRow> {
  const mode = modeOf(request);
  const isSameKind = current?.mode === mode && Boolean(current.terms.reusable) === Boolean(request.reusable);
  if (isSameKind && current.status === 'waiting' && (mode === 'schedule' || mode === 'webhook')) {
    const draft = await draftTrigger(deps, current.trigger_id, request);
    // An expression that stays keeps the rules by which it was read.
    const meaning = request.cron === current.terms.cron && { cron_meaning: current.cron_meaning };
    const changed = await redefineAndSync(deps.db, current, { ...draft, ...meaning });
    if (changed) return changed;
  }
  const draft = await draftTrigger(deps, randomUUID(), request);
  if (current) await retire(deps.db, current, createdBy);
  return storeTrigger(deps.db, { ...draft, created_by: createdBy });
}

/** Makes the trigger with this slug agree with `body`. One that has fired is not started again unless `body` differs. */
export async function putTriggerDefinition(
  deps: DefinitionDeps,
  slug: string,
  body: unknown,
  { createdBy, origin }: { createdBy: string; origin: string },
): Promise<DefinitionChange> {
  const { db, keyring } = deps;
  const { slug: _slug, paused, ...given } = parseTriggerRequest(isObject(body) ? { ...body, slug } : body);
  await lock(db, TRIGGERS_LOCK);
  const current = await findDefinedAs(db, slug);
  const stored = current && readableDefinitionOf(keyring, current);
  // A definition that does not say otherwise leaves a pause as it is.
  const isPaused = (paused ?? current?.paused) && Boolean(given.cron ?? given.reusable);
  const wanted = { ...withoutMasks(given, stored), ...(isPaused && { paused: true }) };
  const isUnchanged = current !== undefined && canonicalJson(stored) === canonicalJson(wanted);

  if (isUnchanged && current.slug === null) await setSlug(db, current, slug);
  const trigger = isUnchanged ? current : await storeDefinition(deps, { paused, ...wanted, slug }, current, createdBy);
  const { trigger_id: id, warnings, fire_url } = await presentToCreator(deps, trigger, origin);
  const change = current ? 'updated' : 'created';
  return {
    id,
    outcome: isUnchanged ? 'unchanged' : change,
    before: stored && withMasks(stored),
    after: withMasks(wanted),
    warnings,
    ...(fire_url && id !== current?.trigger_id && { fire_url }),
  };
}

export async function removeTriggerDefinition(transaction: Db, slug: string, removedBy: string): Promise<void> {
  await lock(transaction, TRIGGERS_LOCK);
  const trigger = await findNamedTrigger(transaction, slug);
  if (trigger) await retire(transaction, trigger, removedBy);
}
