import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { isObject } from '../../../src/lib/text.js';
import { describeSchema } from './json-schema.js';

export function readChart({ root }) {
  const read = (name) => parse(readFileSync(join(root, 'helm', name), 'utf8'));
  return { values: read('values.yaml'), schema: read('values.schema.json') };
}

export function describeChart(contract, { values, schema }) {
  describeSchema(contract, 'values', schema, { isInput: true });
  const describeDefaults = (path, value) => {
    contract.guarantee(`${path} has a default`);
    if (isObject(value)) for (const [name, part] of Object.entries(value)) describeDefaults(`${path}.${name}`, part);
  };
  describeDefaults('values', values);
}
