import type { EntryRecord } from '../../../contract/api/registry-records.js';

/** A registry entry as the API shows it: these fields, and the rest of its definition. */
export interface Entry extends EntryRecord {
  description?: string;
  type?: string;
  instructions?: string;
  setup?: string;
  verify?: { command: string };
  content?: unknown;
  files?: Record<string, unknown>;
  health_check?: { url?: string; tcp?: string };
  secret_key_ref?: { name: string; key: string };
  variable?: string | null;
}

export const KINDS = {
  agents: { noun: 'agent', lead: 'What can run a task, with its defaults. Each change makes a new version.' },
  skills: {
    noun: 'skill',
    lead: 'Instructions, perhaps with files, that a task or an agent adds to its brief by name.',
  },
  configs: { noun: 'config', lead: 'Settings that a task or an agent adds to its brief by name.' },
  secrets: {
    noun: 'secret',
    lead: 'Each becomes an environment variable of the tasks that name it. A value is never shown again.',
  },
  services: {
    noun: 'service',
    lead: 'What agents depend on. A task that needs an unhealthy service fails before it is launched.',
  },
};

/** The kinds that have pages. */
export type Kind = keyof typeof KINDS;

export function isKind(name: string): name is Kind {
  return Object.hasOwn(KINDS, name);
}

/** Stands for a name in the address of a new entry's form. No name starts like this, but one may be `new`. */
export const NEW = '_new';
