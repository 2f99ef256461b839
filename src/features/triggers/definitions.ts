// Triggers as `longhaul apply` and `longhaul export` see them. These functions write only the database, in the caller's
// transaction. A worker's job tells Temporal after the commit.
import { randomUUID } from 'node:crypto';
import { secretFieldsOf } from '../../contract/api/definition-kinds.js';
import {
  idPrefixOf,
  madeUpSlug,
  type DefinitionChange,
  type NamedDefinition,
} from '../../contract/api/named-definitions.js';
import { modeOf, parseTriggerRequest, type TriggerRequest } from '../../contract/api/triggers.js';
import { StepError } from '../../contract/workflow/errors.js';
import { canonicalJson, isObject } from '../../lib/text.js';
import { canonicalTimeZone } from '../../lib/time-zones.js';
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

async function findDefinedAs(db: Db, slug: string): Promise<TriggerRow | undefined> {
  const named = await findNamedTrigger(db, slug);
  if (named) return named;
  const id_prefix = idPrefixOf(slug);
  const candidates = id_prefix ? await findTriggers(db, { status: 'waiting', id_prefix, limit: 100 }) : [];
  return candidates.find((trigger) => trigger.slug === null && hasRuns(trigger));
}

/** One that cannot be read has an empty definition, so that an apply can still replace it. */
function toNamed(keyring: Keyring, trigger: TriggerRow, slug: string): NamedDefinition {
  return { slug, definition: withMasks(readableDefinitionOf(keyring, trigger) ?? {}) };
}

/** The triggers with these slugs, or all that a file can define. */
export async function listTriggerDefinitions(
  { db, keyring }: Deps<'db' | 'keyring'>,
  slugs?: string[],
): Promise<NamedDefinition[]> {
  if (!slugs) {
    const triggers = await findDefinedTriggers(db);
    return triggers.map((each) => toNamed(keyring, each, each.slug ?? madeUpSlug(each.name, each.trigger_id)));
  }
  const found: NamedDefinition[] = [];
  for (const slug of slugs) {
    const trigger = await findDefinedAs(db, slug);
    if (trigger) found.push(toNamed(keyring, trigger, slug));
  }
  return found;
}

/** Cancels the trigger unless its task has been submitted, and takes its slug away. */
async function retire(transaction: Db, trigger: TriggerRow, cancelledBy: string): Promise<void> {
  if (trigger.status === 'waiting' || trigger.status === 'fired')
    await cancelAndSync(transaction, trigger, { cancelledBy });
  await setSlug(transaction, trigger, null);
}

function hasTimes({ terms }: TriggerRow, { cron, time_zone = 'UTC' }: TriggerRequest): boolean {
  return terms.cron === cron && canonicalTimeZone(terms.time_zone ?? 'UTC') === time_zone;
}

function secretsOf(request: TriggerRequest | undefined): string {
  return canonicalJson(secretFieldsOf('triggers', request).map(({ value }) => value));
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
    // Times that stay keep the rules by which they were read. Only times by cron's rules can be changed in Temporal.
    const meaning = hasTimes(current, request) && { cron_meaning: current.cron_meaning };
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
  if (isPaused && !paused) warnings.push("paused: it was paused, and stays so; resume it, or define 'paused: false'");
  const change = current ? 'updated' : 'created';
  return {
    id,
    outcome: isUnchanged ? 'unchanged' : change,
    changesSecret: current !== undefined && secretsOf(stored) !== secretsOf(wanted),
    warnings,
    ...(fire_url && id !== current?.trigger_id && { fire_url }),
  };
}

export async function removeTriggerDefinition(transaction: Db, slug: string, removedBy: string): Promise<void> {
  await lock(transaction, TRIGGERS_LOCK);
  const trigger = await findDefinedAs(transaction, slug);
  if (trigger) await retire(transaction, trigger, removedBy);
}
