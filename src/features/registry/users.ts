// Who uses an entry, and would miss it if it were deleted.
import type { EntryUser } from '../../contract/api/errors.js';
import type { RegistryBody } from '../../contract/api/registry.js';
import { CLIS, secretNameFor } from '../../contract/runner/agent-clis.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { findEntries, listEntries } from './entries.js';
import { listActiveTasks, listAgentFilters, listPendingTriggers } from './queries.js';
import type { ActiveTask, PendingTrigger } from './queries.js';
import { entryReferences, named, requestReferences, type NamingFields } from './references.js';
import { variableFor } from './secret-variables.js';
import type { EntryKey } from './store.js';

export type UserDeps = Deps<'db' | 'keyring' | 'settings'>;

const SUMMARY_SETTING: EntryUser = { kind: 'setting', id: 'LONGHAUL_SUMMARY_AGENT', name: 'LONGHAUL_SUMMARY_AGENT' };

interface Usage {
  user: EntryUser;
  uses: EntryKey[];
}

/** A coding agent that is given no model key gets the secret that is named after the key. */
function modelKeys(type: string | undefined, secrets: string[] = [], env: Record<string, string> = {}): EntryKey[] {
  const cli = CLIS[type ?? ''];
  const given = [...Object.keys(env), ...secrets.map(variableFor)];
  if (!cli || cli.keys.some((name) => given.includes(name))) return [];
  return (cli.keysFor?.(env) ?? cli.keys).map((name) => ({ kind: 'secrets', slug: secretNameFor(name) }));
}

async function entryUsages(db: Db): Promise<Usage[]> {
  const tiers = await findEntries(db, 'tiers');
  const usesOfAgent = (agent: RegistryBody<'agents'>): EntryKey[] => [
    ...entryReferences('agents', agent),
    ...named('services', 'tier', tiers.get(agent.tier ?? 'basic')?.body.services),
    ...modelKeys(agent.command ? undefined : agent.type, agent.secrets, agent.env),
  ];
  const usage = (kind: EntryUser['kind'], slug: string, uses: EntryKey[]): Usage => ({
    user: { kind, id: slug, name: slug },
    uses,
  });
  // A built-in tier cannot be removed, so it counts only through the agents that have it.
  const storedTiers = [...tiers.values()].filter(({ created_at }) => created_at);
  const services = await listEntries(db, 'services');
  return [
    ...(await listEntries(db, 'agents')).map(({ slug, body }) => usage('agent', slug, usesOfAgent(body))),
    ...services.map(({ slug, body }) => usage('service', slug, entryReferences('services', body))),
    ...storedTiers.map(({ slug, body }) => usage('tier', slug, entryReferences('tiers', body))),
  ];
}

/** The task requests that the trigger may submit. */
function requestsOf(keyring: Keyring, { id, sealed_requests }: PendingTrigger): NamingFields[] {
  try {
    const requests = keyring.open(sealed_requests, { kind: 'triggerRequests', id });
    const { first, fallback, check } = JSON.parse(requests) as Record<string, NamingFields | undefined>;
    return [first, fallback, check].filter((request) => request !== undefined);
  } catch {
    // The key that sealed them is gone, so the trigger can submit none.
    return [];
  }
}

function triggerUsage(keyring: Keyring, trigger: PendingTrigger): Usage {
  const { id, name, agent, session_settings } = trigger;
  const requests = [{ agent }, session_settings ?? {}, ...requestsOf(keyring, trigger)];
  return { user: { kind: 'trigger', id, name }, uses: requests.flatMap(requestReferences) };
}

function taskUsage({ id, name, agent, spec, token_secret }: ActiveTask): Usage {
  const [skills, configs] = [spec?.skills, spec?.configs].map((pins) => pins?.map(({ slug }) => slug));
  const uses = [
    ...requestReferences({ agent, skills, configs, secrets: spec?.secrets }),
    ...named('secrets', 'workspace.token_secret', token_secret),
    ...named('services', 'dependencies', spec?.services),
    ...modelKeys(spec?.runnerType, spec?.secrets),
  ];
  return { user: { kind: 'task', id, name }, uses };
}

/** Reads all that names entries, and returns a function that gives one entry's users, with tasks last. */
export async function loadUsers({ db, keyring, settings }: UserDeps): Promise<(entry: EntryKey) => EntryUser[]> {
  const usages: Usage[] = [
    ...(await entryUsages(db)),
    { user: SUMMARY_SETTING, uses: named('agents', 'agent', settings.summaryAgent) },
    ...(await listPendingTriggers(db)).map((trigger) => triggerUsage(keyring, trigger)),
    ...(await listAgentFilters(db)).map(({ id, name, agent_filter }): Usage => ({
      user: { kind: 'webhook', id, name },
      uses: named('agents', 'agent_filter', agent_filter),
    })),
    ...(await listActiveTasks(db)).map(taskUsage),
  ];
  const usersByEntry = new Map<string, Set<EntryUser>>();
  const keyOf = ({ kind, slug }: EntryKey): string => `${kind}/${slug}`;
  for (const { user, uses } of usages)
    for (const key of uses.map(keyOf)) usersByEntry.set(key, (usersByEntry.get(key) ?? new Set<EntryUser>()).add(user));
  return (entry) => [...(usersByEntry.get(keyOf(entry)) ?? [])];
}
