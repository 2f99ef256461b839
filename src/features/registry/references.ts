// The entries that a definition or a task's request names.
import type { RegistryBody, RegistryKind } from '../../contract/api/registry.js';
import type { EntryKey } from './store.js';

export interface Reference extends EntryKey {
  /** The field that holds the name. */
  path: string;
}

/** The fields of a task's request, or of an agent's defaults for one, that name entries. */
export interface NamingFields {
  agent?: string | null;
  skills?: string[] | null;
  configs?: string[] | null;
  secrets?: string[] | null;
  workspace?: { token_secret?: string } | null;
}

export function named(kind: RegistryKind, path: string, slugs: string | string[] | null | undefined): Reference[] {
  return [...new Set([slugs ?? []].flat())].filter(Boolean).map((slug) => ({ kind, slug, path }));
}

export function requestReferences({ agent, skills, configs, secrets, workspace }: NamingFields): Reference[] {
  return [
    ...named('agents', 'agent', agent),
    ...named('skills', 'skills', skills),
    ...named('configs', 'configs', configs),
    ...named('secrets', 'secrets', secrets),
    ...named('secrets', 'workspace.token_secret', workspace?.token_secret),
  ];
}

const REFERENCES: { [Kind in RegistryKind]?: (body: RegistryBody<Kind>) => Reference[] } = {
  agents: (agent) => [
    ...requestReferences(agent),
    ...named('tiers', 'tier', agent.tier ?? 'basic'),
    ...named('services', 'dependencies', agent.dependencies),
  ],
  services: ({ type, secret_env = {} }) => [
    ...named('service_types', 'type', type),
    ...Object.entries(secret_env).flatMap(([variable, slug]) => named('secrets', `secret_env.${variable}`, slug)),
  ],
  tiers: ({ services }) => named('services', 'services', services),
};

export function entryReferences(kind: RegistryKind, body: unknown): Reference[] {
  return REFERENCES[kind]?.(body as never) ?? [];
}
