import { z } from 'zod';
import { DEFINITION_KINDS, type DefinitionKind } from './definition-kinds.js';
import * as field from './fields.js';
import { closedObject } from './validation.js';

function sectionsOf<Schema extends z.ZodType>(schema: Schema): Record<DefinitionKind, Schema> {
  return Object.fromEntries(DEFINITION_KINDS.map((kind) => [kind, schema])) as Record<DefinitionKind, Schema>;
}

/** Only the outline, since each definition is checked by its own kind. `/schemas/definitions.json` has the rest. */
export const definitionsSchema = closedObject(sectionsOf(z.unknown().optional()));

export const exportedDefinitionsSchema = z.object(
  sectionsOf(z.record(z.string(), z.record(z.string(), z.unknown())).optional()),
);

export const storedSecretReferenceSchema = closedObject({
  from_env: z.string().describe("A variable of the CLI's environment"),
  or_stored: z.literal(true).describe('If the variable is not set, keep the value that the server has'),
});

const flag = z.stringbool('must be true or false').optional();

export const applyQuerySchema = closedObject({
  set: field.slug.optional().describe('Record the definitions as this set'),
  prune: flag.describe('Delete what the set had and the body no longer has'),
  force: flag.describe('Prune even what is in use'),
}).refine(({ set, prune }) => set !== undefined || !prune, { path: ['prune'], error: "needs 'set'" });

export const exportQuerySchema = closedObject({ set: field.slug.optional().describe("Only this set's definitions") });

export const definitionOutcomeSchema = z.object({
  kind: z.enum(DEFINITION_KINDS),
  slug: z.string(),
  version: z.int().describe('Of a registry entry; 0 for a trigger, a webhook or a deletion'),
  id: z.string().optional().describe('Of a trigger or a webhook'),
  outcome: z.enum(['created', 'updated', 'unchanged', 'deleted']),
  diff: z.string().optional().describe('Only in a dry run: a unified diff of the definition as YAML, without secrets'),
  fire_url: z.string().optional().describe('Only in the answer that makes it'),
  signing_secret: z.string().optional().describe('Only in the answer that makes it'),
});

export const applyResultSchema = z.object({
  changes: z.array(definitionOutcomeSchema),
  warnings: z.array(z.string()).describe('Such as a missing entry that a definition names'),
});

export type ApplyQuery = z.output<typeof applyQuerySchema>;
export type ApplyResult = z.output<typeof applyResultSchema>;
export type DefinitionOutcome = z.output<typeof definitionOutcomeSchema>;
export type ExportedDefinitions = z.output<typeof exportedDefinitionsSchema>;
