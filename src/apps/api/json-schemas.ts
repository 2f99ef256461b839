// Turns the routes' zod schemas into JSON Schemas, in which each named schema is a reference.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { dropCaselessPattern } from '../../contract/api/json-schemas.js';
import { ANSWER_SCHEMAS, ENUMS, pascalCase, REQUEST_SCHEMAS } from './schema-names.js';

export type JsonSchema = z.core.JSONSchema.BaseSchema;
export type Components = Record<string, JsonSchema>;
type Form = 'input' | 'output';

const COMPONENTS = '#/components/schemas/';

/** Lays the names over the schemas' descriptions. Zod's global registry could not hold a name for each form. */
class Names extends z.core.$ZodRegistry<z.GlobalMeta> {
  private readonly ids: Map<z.core.$ZodType, string>;

  constructor(schemas: Record<string, z.ZodType>) {
    super();
    this.ids = new Map(Object.entries(schemas).map(([id, schema]) => [schema, id]));
  }

  override get(schema: z.core.$ZodType): z.GlobalMeta {
    return { ...z.globalRegistry.get(schema), ...(this.ids.has(schema) && { id: this.ids.get(schema) }) };
  }
}

const NAMES = { input: new Names(REQUEST_SCHEMAS), output: new Names(ANSWER_SCHEMAS) };

function tidy(form: Form, schema: z.core.$ZodType, json: JsonSchema): void {
  // Zod adds these to every time and every integer.
  if (json.format === 'date-time') delete json.pattern;
  if (json.minimum === Number.MIN_SAFE_INTEGER) delete json.minimum;
  if (json.maximum === Number.MAX_SAFE_INTEGER) delete json.maximum;
  // A later version may add a field to any answer.
  if (form === 'output' && json.additionalProperties === false) delete json.additionalProperties;
  // A flag in a query is text on the wire, and a boolean to its caller.
  if (form === 'input' && schema instanceof z.ZodCodec && schema.out instanceof z.ZodBoolean)
    json.type = ['boolean', 'string'];
}

/** Generators make a constant of each value, and fail on two like `streamable-http` and `streamable_http`. */
function nameEnumValues(json: JsonSchema): void {
  const names = (json.enum ?? []).map((value) =>
    String(value)
      .replace(/(?<=[a-z])(?=[A-Z])|\W/g, '_')
      .toUpperCase(),
  );
  if (new Set(names).size === names.length) return;
  json['x-enum-varnames'] = names.map((name, at) => (names.indexOf(name) === at ? name : `${name}_${at}`));
}

/** Enums are known by their values, because each use of one is a schema of its own. */
function referToEnum(json: JsonSchema, components: Components): void {
  const name = Object.keys(ENUMS).find((key) => isDeepStrictEqual(ENUMS[key], json.enum));
  if (!name) return;
  components[name] = { type: 'string', enum: json.enum };
  json.$ref = COMPONENTS + name;
  delete json.type;
  delete json.enum;
}

/** Names a union's members after their `type`, such as `TaskEventToolCall`. */
function nameMembers(name: string, union: JsonSchema, components: Components): void {
  union.oneOf &&= union.oneOf.map((member) => {
    const type = (member.properties?.type as JsonSchema | undefined)?.const;
    if (typeof type !== 'string') return member;
    const memberName = name + pascalCase(type);
    components[memberName] = member;
    return { $ref: COMPONENTS + memberName };
  });
}

/** Adds the named schemas that it meets to `components`. */
export function toJsonSchema(schema: z.ZodType, form: Form, components: Components): JsonSchema {
  if (schema instanceof z.ZodUndefined) return { type: 'null' };
  const converted = z.toJSONSchema(schema, {
    io: form,
    metadata: NAMES[form],
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      tidy(form, zodSchema, jsonSchema);
      dropCaselessPattern({ zodSchema, jsonSchema });
      nameEnumValues(jsonSchema);
      referToEnum(jsonSchema, components);
    },
  });
  const text = JSON.stringify(converted).replaceAll('"#/$defs/', `"${COMPONENTS}`);
  const { $defs, $schema: _dialect, ...json } = JSON.parse(text) as JsonSchema;
  Object.assign(components, $defs);
  for (const [name, named] of Object.entries($defs ?? {})) nameMembers(name, named, components);
  return json;
}
