// The kinds of things that `get` and `delete` take. The registry's own list comes with zod, which is slow to load.
import type { RegistryKind } from '../../contract/api/registry.js';

const REGISTRY_NOUNS: Record<RegistryKind, string> = {
  agents: 'agent',
  skills: 'skill',
  configs: 'config',
  services: 'service',
  secrets: 'secret',
  tiers: 'tier',
  service_types: 'service_type',
};

export const ENTRY_NOUNS = Object.values(REGISTRY_NOUNS);
export const DELETABLE_NOUNS = ['task', 'session', 'webhook', 'tag', 'upload', ...ENTRY_NOUNS];

/** Makes `service_type` of `service-types`, since a kind may be typed in either number. */
export function toNoun(text: string): string {
  return text.replace('-', '_').replace(/s$/, '');
}

export function findRegistryKind(noun: string): RegistryKind | undefined {
  return (Object.keys(REGISTRY_NOUNS) as RegistryKind[]).find((kind) => REGISTRY_NOUNS[kind] === noun);
}
