import type { Longhaul } from '../../client/longhaul.js';
import type { EntryRecord, EntryUsers } from '../../contract/api/registry-records.js';
import type { RegistryKind } from '../../contract/api/registry.js';
import { SLUG, SLUG_RULE } from '../../contract/api/slugs.js';
import { CliError } from './cli-error.js';
import { oneLine, table } from './output.js';

/** An older server's entries have no `problems`. */
export type Entry = Omit<EntryRecord, 'problems'> & {
  problems?: string[];
  description?: string;
  variable?: string | null;
};

export function entryPath(kind: RegistryKind, slug: string): string {
  if (!SLUG.test(slug)) throw new CliError('usage', `The name '${slug}' ${SLUG_RULE}.`);
  return `/api/v1/${kind}/${slug}`;
}

/** Skills come without their files' contents, which can be many megabytes. */
export async function listEntries({ transport }: Longhaul, kind: RegistryKind): Promise<Entry[]> {
  const query = kind === 'skills' ? { file_contents: false } : {};
  return (await transport.json<Record<RegistryKind, Entry[]>>(`/api/v1/${kind}`, { query }))[kind];
}

export function describeUsers({ used_by: users, total }: EntryUsers): string {
  const rows = users.map(({ kind, id, name }) => [`  ${kind}`, id, name === id ? '' : oneLine(name)]);
  return table(rows) + (total > users.length ? `\n  and ${total - users.length} more` : '');
}
