import type { ServiceHealth } from '../../../contract/api/dashboard.js';
import type { EntryUsers, EntryVersionPage } from '../../../contract/api/registry-records.js';
import type { RegistryKind } from '../../../contract/api/registry.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { ignoreMissingRoute } from '../older-servers.js';
import type { PageOptions } from '../options.js';
import {
  oneLine,
  plural,
  print,
  printJson,
  printNextCursor,
  printNotice,
  printWarnings,
  printYaml,
  shortTime,
  table,
  type JsonOption,
} from '../output.js';
import { describeUsers, entryPath, listEntries, type Entry } from '../registry.js';

export interface GetOptions extends JsonOption, PageOptions {
  version?: number;
  versions?: boolean;
  users?: boolean;
}

function describeUpdate({ updated_at }: Pick<Entry, 'updated_at'>): string {
  return updated_at ? shortTime(updated_at) : 'built in';
}

function healthOf(service: string): Promise<ServiceHealth | undefined> {
  const path = `${entryPath('services', service)}/health`;
  return connect().transport.json<ServiceHealth>(path).catch(ignoreMissingRoute);
}

async function stateOf(kind: RegistryKind, { slug, problems, variable }: Entry): Promise<string> {
  if (problems?.length) return plural(problems.length, 'problem');
  if (variable === null) return 'reserved name';
  return (kind === 'services' ? (await healthOf(slug))?.status : undefined) ?? 'ok';
}

async function list(kind: RegistryKind, { json }: JsonOption): Promise<void> {
  const entries = await listEntries(connect(), kind);
  if (json) return printJson({ [kind]: entries });
  if (entries.length === 0) return print(`No ${kind.replace('_', ' ')}. Add some with: longhaul apply -f FILE`);
  const states = await Promise.all(entries.map((entry) => stateOf(kind, entry)));
  const rows = entries.map((entry, index) => [
    entry.slug,
    String(entry.version),
    states[index] ?? '',
    describeUpdate(entry),
    oneLine(entry.description ?? ''),
  ]);
  print(table([['NAME', 'VERSION', 'STATE', 'UPDATED', 'DESCRIPTION'], ...rows]));
}

async function show(path: string, { json, version }: GetOptions): Promise<void> {
  const entry = await connect().transport.json<Entry>(path, { query: { version } });
  if (json) return printJson(entry);
  const { problems = [], etag: _, ...fields } = entry;
  await printYaml(fields);
  for (const problem of problems) printNotice(`problem: ${problem}`);
}

async function listVersions(path: string, { json, limit, cursor }: GetOptions): Promise<void> {
  const page = await connect().transport.json<EntryVersionPage>(`${path}/versions`, { query: { limit, cursor } });
  if (json) return printJson(page);
  const rows = page.versions.map((saved) => [
    `${saved.version}${saved.active ? ' (current)' : ''}`,
    describeUpdate(saved),
    saved.updated_by ?? '-',
  ]);
  print(table([['VERSION', 'SAVED', 'BY'], ...rows]));
  printNextCursor(page.next_cursor);
}

async function listUsers(path: string, { json }: JsonOption): Promise<void> {
  const users = await connect().transport.json<EntryUsers>(`${path}/users`);
  return json ? printJson(users) : print(users.total > 0 ? `Used by:\n${describeUsers(users)}` : 'Nothing uses it.');
}

export function get(kind: RegistryKind, name: string | undefined, options: GetOptions): Promise<void> {
  const { version, versions, users, limit, cursor } = options;
  if (!versions && (limit ?? cursor)) throw new CliError('usage', '--limit and --cursor need --versions.');
  if (name !== undefined) return (versions ? listVersions : users ? listUsers : show)(entryPath(kind, name), options);
  if (version ?? versions ?? users)
    throw new CliError('usage', "--version, --versions and --users need an entry's name.");
  return list(kind, options);
}

export async function rollBack(kind: RegistryKind, name: string, version: number, { json }: JsonOption): Promise<void> {
  const saved = await connect().transport.json<Entry & { warnings: string[] }>(`${entryPath(kind, name)}/rollback`, {
    method: 'POST',
    body: { version },
  });
  if (json) return printJson(saved);
  print(`${kind}/${name} is at version ${saved.version}, with the contents of version ${version}.`);
  printWarnings(saved.warnings);
}
