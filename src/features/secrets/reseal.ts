import { sql } from 'kysely';
import { StepError } from '../../contract/workflow/errors.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { SealedKind } from '../../platform/config/seal-contexts.js';
import { lock } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import { findEntries } from '../registry/entries.js';
import { openSecret, sealSecret } from '../registry/secrets.js';

const BATCH = 500;

export interface Resealed {
  secrets: number;
  callback_tokens: number;
  /** URLs and signing secrets. */
  webhook_secrets: number;
  triggers: number;
  /** What no configured key opens. It is left as it is. */
  unreadable: string[];
}

interface SealedColumn {
  table: keyof Tables;
  /** The table's key is this and `_id`. */
  noun: string;
  column: string;
  kind: SealedKind;
  count: Exclude<keyof Resealed, 'unreadable'>;
}

const TASKS = { table: 'task_inputs', noun: 'task' } as const;
const WEBHOOKS = { table: 'webhooks', noun: 'webhook', count: 'webhook_secrets' } as const;
const SEALED_COLUMNS: SealedColumn[] = [
  { ...TASKS, column: 'sealed_callback_token', kind: 'callbackToken', count: 'callback_tokens' },
  { ...TASKS, column: 'sealed_webhook_url', kind: 'taskWebhookUrl', count: 'webhook_secrets' },
  { ...WEBHOOKS, column: 'sealed_url', kind: 'webhookUrl' },
  { ...WEBHOOKS, column: 'sealed_secret', kind: 'webhookSecret' },
  { table: 'triggers', noun: 'trigger', column: 'sealed_requests', kind: 'triggerRequests', count: 'triggers' },
];

function attempt<T>(unreadable: string[], what: string, reseal: () => T): T | undefined {
  try {
    return reseal();
  } catch (error) {
    if (!(error instanceof StepError)) throw error;
    if (unreadable.length < 100 && !unreadable.includes(what)) unreadable.push(what);
    return undefined;
  }
}

async function resealSecrets(transaction: Db, keyring: Keyring, result: Resealed): Promise<void> {
  await lock(transaction, 'registry');
  for (const { slug, version, body } of (await findEntries(transaction, 'secrets')).values()) {
    const fresh =
      body.sealed &&
      attempt(result.unreadable, `secret ${slug}`, () => sealSecret(keyring, slug, openSecret(keyring, slug, body)));
    if (!fresh) continue;
    await transaction
      .updateTable('registry')
      .set({ body: JSON.stringify(fresh) })
      .where((where) => where.and({ kind: 'secrets', slug, version }))
      .execute();
    result.secrets++;
  }
}

async function resealColumn(db: Db, keyring: Keyring, place: SealedColumn, result: Resealed): Promise<void> {
  const [table, key, column] = [sql.table(place.table), sql.ref(`${place.noun}_id`), sql.ref(place.column)];
  for (let last: string | undefined; ;) {
    const { rows } = await sql<{ id: string; old: string }>`
      select ${key} as id, ${column} as old from ${table}
      where ${column} is not null ${last ? sql`and ${key} > ${last}` : sql``} order by ${key} limit ${BATCH}`.execute(
      db,
    );
    for (const { id, old } of rows) {
      const context = { kind: place.kind, id };
      const fresh = attempt(result.unreadable, `${place.noun} ${id}`, () =>
        keyring.seal(keyring.open(old, context), context),
      );
      if (!fresh) continue;
      // A value that was changed meanwhile is under the current key already.
      await sql`update ${table} set ${column} = ${fresh} where ${key} = ${id} and ${column} = ${old}`.execute(db);
      result[place.count]++;
    }
    if (rows.length < BATCH) return;
    last = rows.at(-1)?.id;
  }
}

/** Seals everything again under the current key, so that the old ones can be dropped. It can be repeated. */
export async function resealAll(db: Db, keyring: Keyring): Promise<Resealed> {
  const result: Resealed = { secrets: 0, callback_tokens: 0, webhook_secrets: 0, triggers: 0, unreadable: [] };
  await db.transaction().execute((transaction) => resealSecrets(transaction, keyring, result));
  for (const place of SEALED_COLUMNS) await resealColumn(db, keyring, place, result);
  return result;
}
