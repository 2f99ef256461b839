// What the CLI must know about a definitions file. The schemas are in `definitions.ts`, which the CLI does not load.
import { isObject } from '../../lib/text.js';

/** The sections of a definitions file, in the order in which they are stored. */
export const DEFINITION_KINDS = [
  'agents',
  'skills',
  'configs',
  'services',
  'secrets',
  'tiers',
  'service_types',
  'triggers',
  'webhooks',
] as const;

export type DefinitionKind = (typeof DEFINITION_KINDS)[number];

export const MAX_DEFINITIONS_AT_ONCE = 1000;

export function isDefinitionKind(name: string): name is DefinitionKind {
  return (DEFINITION_KINDS as readonly string[]).includes(name);
}

export const SECTION_RULE = "must map names to definitions, or list definitions that each have a 'slug'";

/** Each name of a section with its body. Undefined if the section breaks the `SECTION_RULE`. */
export function namedBodies(section: unknown): [string, unknown][] | undefined {
  if (section === null || section === undefined) return [];
  if (isObject(section)) return Object.entries(section);
  if (!Array.isArray(section) || !section.every((item) => isObject(item) && typeof item.slug === 'string'))
    return undefined;
  return section.map((item: { slug: string }) => [item.slug, item]);
}

const SECRET_FIELDS: Partial<Record<DefinitionKind, string[]>> = {
  secrets: ['value'],
  triggers: ['task.webhook_url', 'task.callback_url', 'task.callback_token'],
  webhooks: ['url'],
};

/** A field that holds a secret, or a reference to one. */
export interface SecretField {
  /** From the definition's body, such as `task.webhook_url`. */
  path: string;
  value: unknown;
  set: (value: unknown) => void;
}

/** The secret fields that this body has. */
export function secretFieldsOf(kind: DefinitionKind, body: unknown): SecretField[] {
  return (SECRET_FIELDS[kind] ?? []).flatMap((path) => {
    const parents = path.split('.');
    const key = parents.pop() ?? path;
    const holder = parents.reduce((outer, name) => (isObject(outer) ? outer[name] : undefined), body);
    if (!isObject(holder) || holder[key] === undefined) return [];
    return { path, value: holder[key], set: (value: unknown) => void (holder[key] = value) };
  });
}
