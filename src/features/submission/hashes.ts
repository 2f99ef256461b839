// Frozen: these hashes are stored with each task, and a repeated request must give the same ones after an upgrade.
import type { ParsedRequest } from '../../contract/api/request.js';
import { ExactNumber } from '../../lib/exact-json.js';
import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import { findEntries, type Entry } from '../registry/entries.js';
import { pin, type NamedEntries } from './lookups.js';

export function hashRequest(given: ParsedRequest): string {
  // 0.1 read 1.0 as 1. Only a number whose digits it lost counts in full, so that two long ids are no duplicates.
  const asIn01 = (value: unknown): unknown =>
    value instanceof ExactNumber && !value.losesDigits ? value.valueOf() : value;
  return sha256(canonicalJson({ ...given, force: undefined, queue: undefined }, asIn01));
}

/** Covers the request and the version of each registry entry that it uses. */
export async function hashContent(
  db: Db,
  requestHash: string,
  used: NamedEntries & { agent: Entry<'agents'> | undefined; services: string[] },
): Promise<string> {
  const { agent, tier, skills, configs, secrets, services } = used;
  const pins = [agent ? [agent] : [], tier ? [tier] : [], skills, configs, secrets].map((entries) => entries.map(pin));
  const serviceEntries = await findEntries(db, 'services', services);
  return sha256(canonicalJson([requestHash, pins, services.map((slug) => serviceEntries.get(slug)?.version)]));
}
