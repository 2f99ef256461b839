// Only the hash of a fire URL's secret is stored, so the URL stays valid when LONGHAUL_SECRET_KEY is replaced.
import { randomBytes } from 'node:crypto';
import type { Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Trigger } from '../../contract/api/triggers.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { changeWaitingTrigger } from './control.js';
import { replaceFireSecret } from './lifecycle-store.js';
import { presentTrigger } from './records.js';
import { findTrigger } from './store.js';

/** The first secret derives from the id, so that a repeat of the creating request can be given the same URL. */
const firstSecretText = (triggerId: string): string => `fire/${triggerId}`;

export function firstSecretHash({ keyring }: Deps<'keyring'>, triggerId: string): string {
  return sha256(keyring.sign(firstSecretText(triggerId)));
}

/** `origin` is the API's address as the caller reached it. */
function fireUrl({ settings }: Deps<'settings'>, { trigger_id }: TriggerRow, secret: string, origin: string): string {
  return `${settings.publicUrl ?? origin}/api/v1/triggers/${trigger_id}/fire/${secret}`;
}

/** Only the creator sees the `fire_url`, and only until it is reissued. */
export async function presentToCreator(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  trigger: TriggerRow,
  origin: string,
): Promise<Trigger> {
  const secrets = deps.keyring.signatures(firstSecretText(trigger.trigger_id));
  const secret = secrets.find((candidate) => sha256(candidate) === trigger.secret_hash);
  const fire_url = secret ? fireUrl(deps, trigger, secret, origin) : null;
  return { ...(await presentTrigger(deps.db, trigger)), fire_url };
}

export async function reissueFireUrl(
  deps: Deps<'db' | 'settings'>,
  id: string,
  { origin, keyRole }: { origin: string; keyRole: Role },
): Promise<Trigger> {
  const { db } = deps;
  const secret = randomBytes(32).toString('hex');
  const changed = await changeWaitingTrigger(db, id, (trigger) => {
    // No apply could bring back the URL that an admin has handed out.
    if (trigger.slug && keyRole !== 'admin')
      throw new ApiError('insufficient_role', "Only an 'admin' key may reissue the URL of a trigger that has a slug.");
    if (trigger.mode === 'webhook') return replaceFireSecret(db, trigger, sha256(secret));
    throw new ApiError('not_applicable', `Only a webhook trigger has a fire URL; this is a ${trigger.mode} trigger.`);
  });
  return { ...(await presentTrigger(db, changed)), fire_url: fireUrl(deps, changed, secret, origin) };
}

export async function requireTriggerOfUrl(db: Db, id: string, secret: string): Promise<TriggerRow> {
  const trigger = await findTrigger(db, id);
  if (trigger?.secret_hash && sameSecret(trigger.secret_hash, sha256(secret))) return trigger;
  throw new ApiError('invalid_link', 'This is not the fire_url of any trigger.');
}
