// JSON whose numbers keep their digits. `JSON.parse` rounds 1234567890123456789, and makes 3.1 of 3.10.
import { endOfString } from './json-tokens.js';

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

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

/** The number that JSON writes as this text. */
export function exactNumber(text: string): number | ExactNumber {
  return String(Number(text)) === text ? Number(text) : new ExactNumber(text);
}

let mark: string | undefined;

/**
 * Stands before a number's text in a string, for as long as `JSON` holds the value. No user's text can guess it. It is
 * made on first use, because workflows load this file and have no `crypto`.
 */
function numberMark(): string {
  return (mark ??= `exact-number-${crypto.getRandomValues(new Uint32Array(4)).join('-')}:`);
}

/** Valid JSON, with each number that parsing would change made a marked string. Undefined if it has no such number. */
function markNumbers(text: string): string | undefined {
  const token = /"|[-\d][-+.\deE]*/g;
  const parts: string[] = [];
  let copied = 0;
  for (let match; (match = token.exec(text));) {
    const [found] = match;
    if (found === '"') token.lastIndex = endOfString(text, token.lastIndex);
    else if (String(Number(found)) !== found) {
      parts.push(text.slice(copied, match.index), `"${numberMark()}${found}"`);
      copied = token.lastIndex;
    }
  }
  return parts.length > 0 ? parts.join('') + text.slice(copied) : undefined;
}

/** Like `JSON.parse`, but gives an `ExactNumber` for each number that would change. `parse` may refuse more than JSON does. */
export function parseExact(text: string, parse: (text: string) => unknown = JSON.parse): unknown {
  // The text is parsed as it is first, so that an error names its true position.
  const value = parse(text);
  const marked = markNumbers(text);
  if (marked === undefined) return value;
  const prefix = numberMark();
  return JSON.parse(marked, (_key, item: unknown) =>
    typeof item === 'string' && item.startsWith(prefix) ? new ExactNumber(item.slice(prefix.length)) : item,
  );
}

/** Like `JSON.stringify`, but writes each `ExactNumber` and `bigint` with all its digits. `replacer` sees those as they are. */
export function stringifyExact(value: unknown, replacer?: Replacer | null, space?: number): string {
  let hasMarks = false;
  function markExact(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const given = this[key] instanceof ExactNumber ? this[key] : converted;
    const item = replacer ? replacer(key, given) : given;
    if (!(item instanceof ExactNumber) && typeof item !== 'bigint') return item;
    hasMarks = true;
    return numberMark() + item.toString();
  }
  const text = JSON.stringify(value, markExact, space);
  return hasMarks ? text.replace(new RegExp(`"${numberMark()}([^"]+)"`, 'g'), '$1') : text;
}
