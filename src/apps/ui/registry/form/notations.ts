// How a value of a definition is written in a field, and read back.
import { parseExact, stringifyExact } from '../../../../lib/exact-json.js';
import { isObject } from '../../../../lib/text.js';
import { timeLimitOf } from '../../lib/time-limit.js';

export interface Notation<Value = never> {
  write: (value: Value) => string;
  /** What it throws reads on from the field's label. `before` is the stored value. */
  read: (text: string, before: Value | undefined) => unknown;
}

export const TEXT: Notation<string> = { write: String, read: (text) => text };

/** A name or an address, around which spaces are a slip. */
export const WORD: Notation<string> = { write: String, read: (text) => text.trim() };

export const NUMBER: Notation<number> = { write: String, read: Number };

/** The value is in seconds. */
export const MINUTES: Notation<number> = {
  write: (seconds) => String(Number((seconds / 60).toFixed(2))),
  read: timeLimitOf,
};

export const FLAG: Notation<boolean> = { write: (isOn) => (isOn ? 'on' : ''), read: () => true };

/** Check boxes come in the alphabet's order. The stored names keep their own, in which the agent reads them. */
export const NAMES: Notation<string[]> = {
  write: (names) => names.join(','),
  read: (text, before = []) => {
    const chosen = text.split(',');
    return [...new Set([...before.filter((name) => chosen.includes(name)), ...chosen])];
  },
};

export const JSON_VALUE: Notation<unknown> = {
  write: (value) => stringifyExact(value, null, 2),
  read: (text) => {
    try {
      return parseExact(text);
    } catch (cause) {
      throw new Error(`is not valid JSON: ${(cause as Error).message}`, { cause });
    }
  },
};

export const JSON_OBJECT: Notation<object> = {
  write: (value) => (Object.keys(value).length > 0 ? JSON_VALUE.write(value) : ''),
  read: (text) => {
    const value = JSON_VALUE.read(text, undefined);
    if (!isObject(value)) throw new Error('must be a JSON object, in { and }');
    return value;
  },
};

function readVariable(line: string, number: number): [string, string] {
  const sign = line.indexOf('=');
  if (sign < 1) throw new Error(`must have NAME=value on each line, which line ${number} has not`);
  const [name, value] = [line.slice(0, sign).trim(), line.slice(sign + 1)];
  try {
    return [name, value.startsWith('"') ? (JSON.parse(value) as string) : value];
  } catch (cause) {
    throw new Error(`must close the quotes on line ${number}, and write each " or \\ within them after a \\`, {
      cause,
    });
  }
}

/** `NAME=value` on each line. A value in double quotes is a JSON string, and so can hold line breaks. */
export const VARIABLES: Notation<Record<string, string>> = {
  write: (variables) =>
    Object.entries(variables)
      .map(([name, value]) => `${name}=${/^"|[\r\n]/.test(value) ? JSON.stringify(value) : value}`)
      .join('\n'),
  read: (text) => {
    const variables = new Map<string, string>();
    for (const [index, line] of text.split('\n').entries()) {
      if (!line.trim()) continue;
      const [name, value] = readVariable(line, index + 1);
      if (variables.has(name)) throw new Error(`must not set ${name} twice`);
      variables.set(name, value);
    }
    return Object.fromEntries(variables);
  },
};
