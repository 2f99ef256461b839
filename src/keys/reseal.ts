import type { Keyring } from '../config/keyring.js';
import { StepError } from '../contract/errors.js';
import { lock } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { findEntries } from '../registry/entries.js';
import { openSecret, sealSecret } from '../registry/secrets.js';
import { callbackTokenOwner } from '../tasks/intake/enqueue.js';

const BATCH = 500;

export interface Resealed {
  secrets: number;
  callback_tokens: number;
  /** What no configured key opens. It is left as it is. */
  unreadable: string[];
}

function attempt<T>(unreadable: string[], what: string, reseal: () => T): T | undefined {
  try {
    return reseal();
  } catch (error) {
    if (!(error instanceof StepError)) throw error;
    if (unreadable.length < 100) unreadable.push(what);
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

async function resealCallbackTokens(db: Db, keyring: Keyring, result: Resealed): Promise<void> {
  const sealed = db
    .selectFrom('task_inputs')
    .select(['task_id', 'sealed_callback_token'])
    .where('sealed_callback_token', 'is not', null);
  for (let last: string | undefined; ;) {
    const rows = await (last ? sealed.where('task_id', '>', last) : sealed).orderBy('task_id').limit(BATCH).execute();
    for (const { task_id, sealed_callback_token: old } of rows) {
      const owner = callbackTokenOwner(task_id);
      const fresh = attempt(result.unreadable, `task ${task_id}`, () =>
        keyring.seal(keyring.open(old ?? '', owner), owner),
      );
      if (!fresh) continue;
      await db
        .updateTable('task_inputs')
        .set({ sealed_callback_token: fresh })
        .where('task_id', '=', task_id)
        .execute();
      result.callback_tokens++;
    }
    if (rows.length < BATCH) return;
    last = rows.at(-1)?.task_id;
  }
}

/** Seals everything again under the current key, so that the old ones can be dropped. It can be repeated. */
export async function resealAll(db: Db, keyring: Keyring): Promise<Resealed> {
  const result: Resealed = { secrets: 0, callback_tokens: 0, unreadable: [] };
  await db.transaction().execute((transaction) => resealSecrets(transaction, keyring, result));
  await resealCallbackTokens(db, keyring, result);
  return result;
}
