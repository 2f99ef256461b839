// What the registry's routes answer with.
import { z } from 'zod';
import type { EntryUser } from './errors.js';
import { REGISTRY_SCHEMAS, type RegistryKind } from './registry.js';
import { skillFilesSchema } from './skill-files-schema.js';
import { closedObject } from './validation.js';

const versionFields = {
  version: z.int(),
  built_in: z.boolean(),
  updated_at: z.iso.datetime().nullable(),
  updated_by: z.string().nullable().describe('The name of the API key that saved this version'),
};

const recordFields = {
  slug: z.string(),
  ...versionFields,
  etag: z.string().describe("Send it as If-Match, so as not to erase someone else's change"),
  problems: z.array(z.string()).describe('Why a task that uses the entry would be refused, each as `field: problem`'),
};

const fileSizes = z.record(z.string(), z.object({ size_bytes: z.int() }));

const SHOWN_FIELDS: Partial<Record<RegistryKind, z.ZodRawShape>> = {
  skills: { ...REGISTRY_SCHEMAS.skills.shape, files: z.union([skillFilesSchema, fileSizes]).optional() },
  secrets: {
    secret_key_ref: REGISTRY_SCHEMAS.secrets.shape.secret_key_ref,
    variable: z.string().nullable().describe("What it becomes in a task's `secrets`; null if its name is reserved"),
  },
};

function schemasOf(kind: RegistryKind): Record<'record' | 'saved' | 'list', z.ZodObject> {
  const record = z.object({ ...recordFields, ...(SHOWN_FIELDS[kind] ?? REGISTRY_SCHEMAS[kind].shape) });
  const warnings = z.array(z.string()).describe('What may not work as meant, each as `field: warning`');
  return { record, saved: record.extend({ warnings }), list: z.object({ [kind]: z.array(record) }) };
}

/** For each kind: an entry, the answer to saving one, and the list. */
export const ENTRY_SCHEMAS = {
  agents: schemasOf('agents'),
  skills: schemasOf('skills'),
  configs: schemasOf('configs'),
  services: schemasOf('services'),
  secrets: schemasOf('secrets'),
  tiers: schemasOf('tiers'),
  service_types: schemasOf('service_types'),
} satisfies Record<RegistryKind, unknown>;

export const MAX_LISTED_USERS = 100;

export const entryUserSchema = z.object({
  kind: z.enum(['agent', 'service', 'tier', 'trigger', 'webhook', 'task', 'setting']),
  id: z.string(),
  name: z.string(),
}) satisfies z.ZodType<EntryUser>;

export const entryUsersSchema = z.object({
  used_by: z.array(entryUserSchema).describe(`The first ${MAX_LISTED_USERS}, with tasks last`),
  total: z.int(),
});

export const entryVersionSchema = z.object({ ...versionFields, active: z.boolean() });

export const entryVersionPageSchema = z.object({
  versions: z.array(entryVersionSchema).describe('The newest first'),
  next_cursor: z.string().nullable(),
});

export const entryDiffSchema = z.object({
  from: z.int().nullable().describe('Null if `to` is the first version, which then shows as added'),
  to: z.int(),
  diff: z.string().describe('A unified diff of the two definitions as YAML; empty if they are the same'),
});

export const rollbackRequestSchema = closedObject({
  version: z.int().min(1).max(1e9).describe('The version to save again, as a new one'),
});

export type EntryRecord = z.infer<z.ZodObject<typeof recordFields>>;
export type EntryDiff = z.infer<typeof entryDiffSchema>;
export type EntryUsers = z.infer<typeof entryUsersSchema>;
export type EntryVersion = z.infer<typeof entryVersionSchema>;
export type EntryVersionPage = z.infer<typeof entryVersionPageSchema>;
