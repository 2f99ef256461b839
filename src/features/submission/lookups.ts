import { invalid } from '../../contract/api/errors.js';
import { singular, type RegistryKind } from '../../contract/api/registry.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import { suggest } from '../../contract/api/validation.js';
import type { Db } from '../../platform/db/schema.js';
import { builtInEntries, findEntries, findEntry, findVersion, type Entry } from '../registry/entries.js';

async function describeUnknown(db: Db, kind: RegistryKind, fieldName: string, slugs: string[]): Promise<string[]> {
  const stored = await db
    .selectFrom('registry')
    .select('slug')
    .where((where) => where.and({ kind, active: true }))
    .limit(1000)
    .execute();
  const known = [...builtInEntries(kind), ...stored].map(({ slug }) => slug);
  return slugs.map((slug) => `${fieldName}: there is no ${singular(kind)} '${slug}'${suggest(slug, known)}`);
}

/** The named entries in the order given, each once. Unknown names are added to `issues`. */
export async function lookUp<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  wanted: { field: string; slugs: string[] },
  issues: string[],
): Promise<Entry<Kind>[]> {
  const slugs = [...new Set(wanted.slugs)];
  const entries = await findEntries(db, kind, slugs);
  const unknown = slugs.filter((slug) => !entries.has(slug));
  if (unknown.length > 0) issues.push(...(await describeUnknown(db, kind, wanted.field, unknown)));
  return slugs.flatMap((slug) => entries.get(slug) ?? []);
}

export async function lookUpAgent(
  db: Db,
  { agent: slug, agent_version: version }: ParsedRequest,
): Promise<Entry<'agents'> | undefined> {
  if (!slug) return undefined;
  const active = await findEntry(db, 'agents', slug);
  if (!active) throw invalid('task request', await describeUnknown(db, 'agents', 'agent', [slug]));
  const chosen = version === undefined ? active : await findVersion(db, 'agents', { slug, version });
  if (chosen) return chosen;
  throw invalid('task request', [
    `agent_version: '${slug}' has no version ${version}; its active one is ${active.version}`,
  ]);
}
