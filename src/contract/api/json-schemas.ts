// The JSON Schemas that editors use for the files that the CLI reads.
import { z } from 'zod';
import { DEFINITION_KINDS, type DefinitionKind } from './definition-kinds.js';
import * as field from './fields.js';
import { REGISTRY_SCHEMAS } from './registry.js';
import { taskRequestSchema } from './request.js';
import { triggerRequestSchema } from './triggers.js';
import { webhookDefinitionSchema } from './webhooks.js';

export const JSON_SCHEMA_NAMES = ['definitions', 'task'] as const;
type JsonSchema = z.core.JSONSchema.BaseSchema;
type JsonSchemaName = (typeof JSON_SCHEMA_NAMES)[number];

const secretText = z.union([
  z.string(),
  z.strictObject({
    from_env: z.string().describe("A variable of the CLI's environment"),
    or_stored: z.boolean().optional().describe('If the variable is not set, keep the value that the server has'),
  }),
  z.strictObject({ from_file: z.string().describe('A path, relative to this file') }),
]);

const $schema = z.string().optional();

/** The API's schemas, with the references that the CLI reads. */
function bodySchemas(): Record<DefinitionKind, z.ZodObject> {
  const { skills, secrets } = REGISTRY_SCHEMAS;
  const secret = secretText.optional();
  const task = { ...taskRequestSchema.shape, webhook_url: secret, callback_url: secret, callback_token: secret };
  return {
    ...REGISTRY_SCHEMAS,
    skills: z.strictObject({
      ...skills.partial().shape,
      folder: z
        .string()
        .optional()
        .describe("A folder with a SKILL.md, relative to this file; replaces 'instructions'"),
    }),
    secrets: z.strictObject({ ...secrets.shape, value: secret }),
    triggers: z.strictObject({ ...triggerRequestSchema.shape, task: z.strictObject(task).optional() }),
    webhooks: z.strictObject({ ...webhookDefinitionSchema.shape, url: secretText }),
  };
}

/** A JSON Schema's pattern has no flags, so one that ignores case would refuse valid text. */
export function dropCaselessPattern({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: z.core.$ZodType;
  jsonSchema: JsonSchema;
}): void {
  const checks = (zodSchema._zod.def.checks ?? []) as z.core.$ZodCheckRegex[];
  if (checks.some(({ _zod }) => _zod.def.pattern?.ignoreCase)) delete jsonSchema.pattern;
}

/** Draft 7 is the one that every editor knows. */
function toJsonSchema(schema: z.ZodType): JsonSchema {
  return z.toJSONSchema(schema, { target: 'draft-7', io: 'input', override: dropCaselessPattern });
}

function definitionsJsonSchema(): object {
  const bodies = bodySchemas();
  const definitions = DEFINITION_KINDS.map((kind): [string, object] => {
    const body = z.strictObject({ ...bodies[kind].shape, slug: field.slug.optional() });
    return [kind, { ...toJsonSchema(body), $schema: undefined }];
  });
  const sections = DEFINITION_KINDS.map((kind): [string, object] => {
    const body = { $ref: `#/definitions/${kind}` };
    const byName = { type: 'object', propertyNames: { ...toJsonSchema(field.slug), $schema: undefined } };
    const asList = { type: 'array', items: { allOf: [body, { type: 'object', required: ['slug'] }] } };
    return [kind, { anyOf: [{ ...byName, additionalProperties: body }, asList, { type: 'null' }] }];
  });
  const outline = toJsonSchema(z.strictObject({ $schema }).meta({ title: 'Longhaul definitions' }));
  return {
    ...outline,
    properties: { ...outline.properties, ...Object.fromEntries(sections) },
    definitions: Object.fromEntries(definitions),
  };
}

/** Rules between fields, such as "needs exactly one of", are left to the server. */
export function jsonSchemaFor(name: JsonSchemaName): object {
  if (name === 'definitions') return definitionsJsonSchema();
  return toJsonSchema(z.strictObject({ $schema, ...taskRequestSchema.shape }).meta({ title: 'Longhaul task' }));
}
