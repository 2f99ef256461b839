import { endOfString } from './json-tokens.js';
import { isContainer } from './text.js';

export interface JsonLimits {
  depth: number;
  /** Each object, list, key, string, number, boolean and null counts as one. */
  values: number;
  /** The contents of each object or list at this depth get a count of their own. The root is at depth 1. */
  entryDepth?: number;
}

interface JsonSize {
  /** How many values were read. */
  values: number;
  exceeded?: 'depth' | 'values';
  /** The key of the root object in which a limit was passed, as it is written. */
  field?: string;
}

/**
 * Measures JSON without building it, and stops at the first limit. `JSON.parse` cannot be interrupted, and takes seconds
 * and gigabytes for a few megabytes of `{},`. Malformed text is left for the parser to refuse.
 */
export function measureJson(text: string, limits: JsonLimits): JsonSize {
  const { entryDepth = Infinity } = limits;
  const token = /["[\]{}]|[^"[\]{},:\s]+/g;
  let [depth, values, outsideEntries, inEntry] = [0, 0, 0, 0];
  let lastInRoot: string | undefined;
  for (let match; depth >= 0 && (match = token.exec(text));) {
    const [first] = match[0];
    if (first === ']' || first === '}') {
      depth--;
      continue;
    }
    values++;
    if (depth < entryDepth) [outsideEntries, inEntry] = [outsideEntries + 1, 0];
    else inEntry++;
    if (first === '"') {
      token.lastIndex = endOfString(text, token.lastIndex);
      if (depth === 1) lastInRoot = text.slice(match.index + 1, token.lastIndex - 1);
    } else if (first === '[' || first === '{') depth++;

    if (depth <= limits.depth && Math.max(outsideEntries, inEntry) <= limits.values) continue;
    const field = depth > 1 && text.trimStart().startsWith('{') ? lastInRoot : undefined;
    return { values, exceeded: depth > limits.depth ? 'depth' : 'values', field };
  }
  return { values };
}

/** The rule that JSON broke, to follow its name in an error. */
export function describeExcess(exceeded: 'depth' | 'values', { depth, values }: JsonLimits): string {
  return exceeded === 'depth'
    ? `nests more than ${depth} levels deep`
    : `has more than ${values.toLocaleString('en')} keys and values`;
}

/** A copy in which whatever lies below this depth is null. `JSON.stringify` overflows the stack on a deep value. */
export function cutBelow(depth: number, value: unknown): unknown {
  if (!isContainer(value)) return value;
  if (depth === 0) return null;
  if (Array.isArray(value)) return value.map((item) => cutBelow(depth - 1, item));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, cutBelow(depth - 1, item)]));
}
