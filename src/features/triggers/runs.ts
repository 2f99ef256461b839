import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { countRunAndSync } from './lifecycle-store.js';
import { openRequests, sealRequests } from './requests.js';
import { insertTrigger, type NewTrigger } from './store.js';

/**
 * Stores one run of a schedule or a reusable trigger, as a trigger that has fired. Returns undefined if that was
 * cancelled meanwhile. `db` must be a transaction.
 */
export async function storeRun(
  { db, keyring }: Deps<'db' | 'keyring'>,
  parent: TriggerRow,
  run: Pick<NewTrigger, 'trigger_id' | 'workflow_id' | 'told_revision' | 'body_file_id'>,
): Promise<TriggerRow | undefined> {
  const fired_at = new Date();
  const current = await countRunAndSync(db, parent, fired_at);
  if (!current) return undefined;
  const { name, mode, session_id, agent, created_by, terms } = current;
  const { first, fallback } = openRequests(keyring, current);
  const sealed_requests = sealRequests(keyring, run.trigger_id, { first, fallback });
  const copied = { name, mode, session_id, agent, created_by, sealed_requests, terms: JSON.stringify(terms) };
  // A concurrent repeat fails on the primary key, which rolls back its count. Its retry then finds the run.
  return insertTrigger(db, {
    ...run,
    ...copied,
    schedule_id: parent.trigger_id,
    status: 'fired',
    fired_at,
    fire_count: 1,
  });
}
