import type { Resealed } from '../../contract/api/keys.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { SealedKind } from '../../platform/config/seal-contexts.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { REGISTRY_LOCK } from '../registry/changes.js';
import { findEntries } from '../registry/entries.js';
import { openSecret, sealSecret } from '../registry/secrets.js';
import { saveResealedSecret } from '../registry/store.js';
import { listSealedValues, replaceSealedValue, type SealedColumn } from './sealed-column-store.js';

const BATCH_SIZE = 500;
const MAX_UNREADABLE_LISTED = 100;

interface ResealTarget extends SealedColumn {
  /** What a row is called in the list of unreadable values. */
  noun: string;
  kind: SealedKind;
  counter: Exclude<keyof Resealed, 'unreadable'>;
}

const TASKS = { table: 'task_inputs', idColumn: 'task_id', noun: 'task' } as const;
const WEBHOOKS = { table: 'webhooks', idColumn: 'webhook_id', noun: 'webhook' } as const;
const TRIGGERS = { table: 'triggers', idColumn: 'trigger_id', noun: 'trigger' } as const;

const TARGETS: ResealTarget[] = [
  { ...TASKS, column: 'sealed_callback_token', kind: 'callbackToken', counter: 'callback_tokens' },
  { ...TASKS, column: 'sealed_webhook_url', kind: 'taskWebhookUrl', counter: 'webhook_secrets' },
  { ...WEBHOOKS, column: 'sealed_url', kind: 'webhookUrl', counter: 'webhook_secrets' },
  { ...WEBHOOKS, column: 'sealed_secret', kind: 'webhookSecret', counter: 'webhook_secrets' },
  { ...TRIGGERS, column: 'sealed_requests', kind: 'triggerRequests', counter: 'triggers' },
];

/** If no key opens the value, lists it as unreadable and returns undefined. */
function tryReseal<T>({ unreadable }: Resealed, label: string, reseal: () => T): T | undefined {
  try {
    return reseal();
  } catch (error) {
    if (!(error instanceof StepError)) throw error;
    if (unreadable.length < MAX_UNREADABLE_LISTED && !unreadable.includes(label)) unreadable.push(label);
    return undefined;
  }
}

async function resealRegistrySecrets(transaction: Db, keyring: Keyring, result: Resealed): Promise<void> {
  await lock(transaction, REGISTRY_LOCK);
  for (const { slug, version, body } of (await findEntries(transaction, 'secrets')).values()) {
    if (!body.sealed) continue;
    const resealed = tryReseal(result, `secret ${slug}`, () =>
      sealSecret(keyring, slug, openSecret(keyring, slug, body)),
    );
    if (!resealed) continue;
    await saveResealedSecret(transaction, slug, version, resealed);
    result.secrets++;
  }
}

async function resealColumn(db: Db, keyring: Keyring, target: ResealTarget, result: Resealed): Promise<void> {
  for (let afterId: string | undefined; ;) {
    const values = await listSealedValues(db, target, { afterId, limit: BATCH_SIZE });
    for (const value of values) {
      const context = { kind: target.kind, id: value.id };
      const resealed = tryReseal(result, `${target.noun} ${value.id}`, () =>
        keyring.seal(keyring.open(value.sealed, context), context),
      );
      if (!resealed) continue;
      await replaceSealedValue(db, target, value, resealed);
      result[target.counter]++;
    }
    if (values.length < BATCH_SIZE) return;
    afterId = values.at(-1)?.id;
  }
}

/** Seals everything again under the current key, so that the old keys can be dropped. It is safe to repeat. */
export async function resealAll(db: Db, keyring: Keyring): Promise<Resealed> {
  const result: Resealed = { secrets: 0, callback_tokens: 0, webhook_secrets: 0, triggers: 0, unreadable: [] };
  await db.transaction().execute((transaction) => resealRegistrySecrets(transaction, keyring, result));
  for (const target of TARGETS) await resealColumn(db, keyring, target, result);
  return result;
}
