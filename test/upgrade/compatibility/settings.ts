import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeSchema } from './json-schema.js';

/** The servers' settings have a schema. The clients' and the embedded server's are read from `env` where needed. */
export function readSettings(build) {
  const folder = join(build.root, 'dist/src');
  const code = readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.js') && !name.startsWith('runner'))
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n');
  const { variablesSchema } = build.module('variables');
  return {
    schema: variablesSchema.toJSONSchema({ io: 'input' }),
    readDirectly: code.match(/(?<=\benv\.)[A-Z][A-Z\d_]+\b/g),
  };
}

export function describeSettings(contract, { schema, readDirectly }) {
  describeSchema(contract, 'env', schema, { isInput: true });
  for (const name of readDirectly) contract.guarantee(`env.${name}`);
}
