import type { z } from 'zod';
import { MIB } from '../../src/contract/api/limits.js';
import { VARIABLE_GROUPS } from '../../src/platform/config/variables.js';
import { code, section, table } from './markdown.js';

const GIB = 1024 * MIB;

function defaultOf(name: string, schema: z.ZodType): string {
  const whenUnset = schema.meta()?.whenUnset;
  if (typeof whenUnset === 'string') return whenUnset;
  const value = schema.parse(undefined);
  if (typeof value === 'string') return code(value);
  if (typeof value !== 'number') return '';
  if (!name.endsWith('_BYTES')) return String(value);
  return value >= GIB ? `${value / GIB} GiB` : `${value / MIB} MiB`;
}

function row([name, schema]: [string, z.ZodType]): string[] {
  if (!schema.description) throw new Error(`Give ${name} a description in src/platform/config/variables.ts.`);
  return [code(name), defaultOf(name, schema), schema.description];
}

export function settingTables(): string {
  return Object.entries(VARIABLE_GROUPS)
    .map(([heading, group]) =>
      section(heading, table(['Setting', 'Default', 'Meaning'], Object.entries(group).map(row))),
    )
    .join('\n\n');
}
