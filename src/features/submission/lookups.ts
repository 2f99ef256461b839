// Finds what a request names in the registry and among the uploads. An unknown name is added to `issues`.
import type { AgentOptions } from '../../contract/api/agent-options.js';
import { invalid } from '../../contract/api/errors.js';
import type { RegistryKind } from '../../contract/api/registry.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import type { Db } from '../../platform/db/schema.js';
import type { Pinned } from '../../platform/db/tables/task-spec.js';
import { lookUpInputs } from '../files/inputs.js';
import type { InputRef } from '../files/store.js';
import { findEntries, findEntry, findVersion, type Entry } from '../registry/entries.js';
import { describeMissing } from '../registry/problems.js';
import { combinedList, type Draft } from './draft.js';

export interface NamedEntries {
  skills: Entry<'skills'>[];
  configs: Entry<'configs'>[];
  secrets: Entry<'secrets'>[];
  tier: Entry<'tiers'> | undefined;
}

export function pin({ slug, version }: Pinned): Pinned {
  return { slug, version };
}

/** The named entries, in the order given. */
async function lookUp<Kind extends RegistryKind>(
  db: Db,
  kind: Kind,
  { field, slugs }: { field: string; slugs: string[] },
  issues: string[],
): Promise<Entry<Kind>[]> {
  const entries = await findEntries(db, kind, slugs);
  const unknown = slugs.filter((slug) => !entries.has(slug));
  if (unknown.length > 0) issues.push(...(await describeMissing(db, kind, field, unknown)));
  return slugs.flatMap((slug) => entries.get(slug) ?? []);
}

/** An unknown agent throws at once, because the rest of a request cannot be checked without its defaults. */
export async function lookUpAgent(
  db: Db,
  { agent: slug, agent_version: version }: ParsedRequest,
): Promise<Entry<'agents'> | undefined> {
  if (!slug) return undefined;
  const active = await findEntry(db, 'agents', slug);
  if (!active) throw invalid('task request', await describeMissing(db, 'agents', 'agent', [slug]));
  const chosen = version === undefined ? active : await findVersion(db, 'agents', { slug, version });
  if (chosen) return chosen;
  throw invalid('task request', [
    `agent_version: '${slug}' has no version ${version}; its active one is ${active.version}`,
  ]);
}

export async function lookUpEntries(db: Db, draft: Draft, issues: string[]): Promise<NamedEntries> {
  const lookUpList = <Kind extends 'skills' | 'configs' | 'secrets'>(kind: Kind): Promise<Entry<Kind>[]> =>
    lookUp(db, kind, { field: kind, slugs: combinedList(draft, kind) }, issues);
  const skills = await lookUpList('skills');
  const configs = await lookUpList('configs');
  const secrets = await lookUpList('secrets');
  const [tier] = await lookUp(db, 'tiers', { field: 'agent', slugs: [draft.defaults.tier ?? 'basic'] }, issues);
  return { skills, configs, secrets, tier };
}

export async function lookUpFiles(
  db: Db,
  { request, defaults, runnerType }: Draft,
  issues: string[],
): Promise<InputRef[]> {
  const referenceIds = runnerType === undefined ? [] : defaults.reference_file_ids;
  return [
    ...(await lookUpInputs(db, { field: 'input_file_ids', folder: 'task_files', ids: request.input_file_ids }, issues)),
    ...(await lookUpInputs(db, { field: 'reference_file_ids', folder: 'reference_files', ids: referenceIds }, issues)),
  ];
}

export async function checkTokenSecret(db: Db, { workspace }: AgentOptions, issues: string[]): Promise<void> {
  if (workspace?.token_secret === undefined) return;
  await lookUp(db, 'secrets', { field: 'workspace.token_secret', slugs: [workspace.token_secret] }, issues);
}
