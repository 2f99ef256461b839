import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import { stringifyExact } from './exact-json.js';
import { stringifyYaml } from './exact-yaml.js';
import { measureJson } from './json-size.js';

/** Comparing takes time with the square of the lines that differ. */
const MAX_CHANGED_LINES = 1000;
const MAX_DIFF_CHARACTERS = 256 * 1024;
/** Writing YAML takes seconds for the largest config, and cannot be interrupted. */
const MAX_SIDE = { values: 20_000, depth: Infinity };

export interface DiffSide {
  name: string;
  /** Undefined for a thing that does not exist. */
  value: unknown;
}

/** A unified diff of two values as YAML. It is empty if they are written alike. */
export function diffAsYaml(before: DiffSide, after: DiffSide): string {
  const tooLarge = `--- ${before.name}\n+++ ${after.name}\n(The change is too large to show.)\n`;
  const [oldJson, newJson] = [before, after].map(({ value }) => stringifyExact(value ?? null)) as [string, string];
  if ([oldJson, newJson].some((json) => measureJson(json, MAX_SIDE).exceeded))
    return oldJson === newJson ? '' : tooLarge;
  const [oldText = '', newText = ''] = [before, after].map(({ value }) =>
    value === undefined ? '' : stringifyYaml(value),
  );
  if (oldText === newText) return '';
  const maxEditLength = oldText && newText ? MAX_CHANGED_LINES : MAX_DIFF_CHARACTERS;
  const options = { context: 3, maxEditLength, headerOptions: FILE_HEADERS_ONLY };
  const diff = createTwoFilesPatch(before.name, after.name, oldText, newText, undefined, undefined, options);
  return diff && diff.length <= MAX_DIFF_CHARACTERS ? diff : tooLarge;
}
