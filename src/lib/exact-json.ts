// JSON whose numbers keep their digits. `JSON.parse` rounds 1234567890123456789, and makes 3.1 of 3.10.
import { endOfString } from './json-tokens.js';

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

type Fields = Record<string, unknown>;
type Replacer = (key: string, value: unknown) => unknown;

/** A number that JavaScript would write in another way. `JSON.stringify` and arithmetic get the nearest double. */
export class ExactNumber {
  constructor(readonly text: string) {
    if (!JSON_NUMBER.test(text)) throw new Error(`'${text}' is not a JSON number`);
  }

  /** Whether the nearest double has other digits, and not only another spelling. */
  get losesDigits(): boolean {
    return significantDigits(this.text) !== significantDigits(String(this.valueOf()));
  }

  valueOf(): number {
    return Number(this.text);
  }

  toJSON(): number {
    return this.valueOf();
  }

  toString(): string {
    return this.text;
  }
}

function significantDigits(text: string): string {
  const [mantissa = ''] = text.split(/e/i);
  return /[1-9](?:\d*[1-9])?/.exec(mantissa.replace('.', ''))?.[0] ?? '';
}

function survivesParsing(text: string): boolean {
  return String(Number(text)) === text;
}

/** The number that JSON writes as this text. */
export function exactNumber(text: string): number | ExactNumber {
  return survivesParsing(text) ? Number(text) : new ExactNumber(text);
}

/** Replaces the numbers of valid JSON, in the order of the text. One for which `replace` gives nothing stays. */
function replaceNumbers(json: string, replace: (text: string) => string | undefined): string {
  const token = /"|[-\d][-+.\deE]*/g;
  let [replaced, copied] = ['', 0];
  for (let match; (match = token.exec(json));) {
    const [found] = match;
    if (found === '"') {
      token.lastIndex = endOfString(json, token.lastIndex);
      continue;
    }
    const replacement = replace(found);
    if (replacement === undefined) continue;
    replaced += json.slice(copied, match.index) + replacement;
    copied = token.lastIndex;
  }
  return replaced + json.slice(copied);
}

/**
 * Puts an `ExactNumber` wherever `value` has a number and its twin has a string. It does not recurse, as a reviver
 * would, because a Temporal client's payload may nest deeper than the stack.
 */
function restoreDigits(value: unknown, twin: unknown): unknown {
  const root = { value };
  const pending: [Fields, Fields][] = [[root, { value: twin }]];
  for (let pair; (pair = pending.pop());) {
    const [fields, twins] = pair;
    for (const key of Array.isArray(fields) ? fields.keys() : Object.keys(fields)) {
      const [item, other] = [fields[key], twins[key]];
      if (typeof item === 'number' && typeof other === 'string') fields[key] = new ExactNumber(other);
      else if (typeof item === 'object' && item !== null) pending.push([item as Fields, other as Fields]);
    }
  }
  return root.value;
}

/** Like `JSON.parse`, but gives an `ExactNumber` for each number that would change. `parse` may refuse more than JSON does. */
export function parseExact(text: string, parse: (text: string) => unknown = JSON.parse): unknown {
  // The text is parsed as it is first, so that an error names its true position.
  const value = parse(text);
  const quoted = replaceNumbers(text, (found) => (survivesParsing(found) ? undefined : `"${found}"`));
  return quoted.length === text.length ? value : restoreDigits(value, JSON.parse(quoted));
}

/** Like `JSON.stringify`, but writes each `ExactNumber` and `bigint` with all its digits. `replacer` sees those as they are. */
export function stringifyExact(value: unknown, replacer?: Replacer | null, space?: number): string {
  /** By their place among all the numbers of the text. */
  const exact = new Map<number, string>();
  let count = 0;
  function noteNumber(this: Fields, key: string, converted: unknown): unknown {
    const given = this[key] instanceof ExactNumber ? this[key] : converted;
    const item = replacer ? replacer(key, given) : given;
    if (Number.isFinite(item)) count++;
    if (!(item instanceof ExactNumber) && typeof item !== 'bigint') return item;
    exact.set(count++, item.toString());
    return 0;
  }
  const text = JSON.stringify(value, noteNumber, space);
  let place = 0;
  return exact.size > 0 ? replaceNumbers(text, () => exact.get(place++)) : text;
}
