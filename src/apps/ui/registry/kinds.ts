/** A registry entry as the API shows it: these fields, and the rest of its definition. */
export interface Entry {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  description?: string;
  type?: string;
  instructions?: string;
  setup?: string;
  verify?: { command: string };
  /** A skill's files; the list gives only their sizes. */
  files?: Record<string, { size_bytes: number }>;
  health_check?: { url?: string; tcp?: string };
  secret_key_ref?: { name: string; key: string };
}

interface KindInfo {
  noun: string;
  lead: string;
  /** What a new entry's JSON starts as. Skills and secrets have fields of their own instead. */
  template?: object;
}

const KIND_INFO = {
  agents: {
    noun: 'agent',
    lead: 'What can run a task, with its defaults. Each change makes a new version.',
    template: { type: 'claude', description: 'Reviews changes', system_prompt: 'You review code.' },
  },
  skills: {
    noun: 'skill',
    lead: 'Instructions, perhaps with files, that a task or an agent adds to its brief by name.',
  },
  configs: {
    noun: 'config',
    lead: 'Settings that a task or an agent adds to its brief by name.',
    template: { description: 'House style', content: { language: 'en' } },
  },
  secrets: {
    noun: 'secret',
    lead: 'Each becomes an environment variable of the tasks that name it. A value is never shown again.',
  },
  services: {
    noun: 'service',
    lead: 'What agents depend on. A task that needs an unhealthy service fails before it is launched.',
    template: { env: { REDIS_URL: 'redis://redis:6379' }, health_check: { tcp: 'redis:6379' } },
  },
};

export type Kind = keyof typeof KIND_INFO;
export const KINDS: Record<Kind, KindInfo> = KIND_INFO;

export function isKind(name: string): name is Kind {
  return Object.hasOwn(KINDS, name);
}

/** The entry as a PUT takes it. */
export function definitionOf(entry: Entry): object {
  const added = ['slug', 'version', 'built_in', 'updated_at'];
  return Object.fromEntries(Object.entries(entry).filter(([name]) => !added.includes(name)));
}
