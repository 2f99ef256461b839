import { ExactNumber, stringifyExact } from './exact-json.js';

export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** Replaces NUL and lone surrogates, which PostgreSQL's text cannot hold. */
export function storable(text: string): string {
  return text.replaceAll('\0', '\uFFFD').replace(LONE_SURROGATE, '\uFFFD');
}

export function isStorable(text: string): boolean {
  return !text.includes('\0') && text.search(LONE_SURROGATE) < 0;
}

export function truncate(text: string, characters: number): string {
  return text.length <= characters ? text : `${storable(text.slice(0, characters - 1))}…`;
}

/** The last `limit` bytes as text, starting on a whole character. */
export function tailText(bytes: Buffer, limit: number): string {
  let start = Math.max(0, bytes.length - limit);
  const latest = start === 0 ? 0 : start + 3;
  while (start < latest && ((bytes[start] ?? 0) & 0xc0) === 0x80) start++;
  return bytes.toString('utf8', start);
}

/** JSON with sorted keys, so that equal values hash alike. */
export function canonicalJson(value: unknown, convert = (item: unknown): unknown => item): string {
  return stringifyExact(value, (_key, item) =>
    isObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : convert(item),
  );
}

/** Whether a JSON value is an object or a list. */
export function isContainer(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof ExactNumber);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return isContainer(value) && !Array.isArray(value);
}

/** Decodes a file or body as editors save them: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const [valid = ''] = new TextDecoder(encoding).decode(bytes).split('\uFFFD', 1);
    let line = 1;
    for (let index = 0; index < valid.length; index++) if (valid[index] === '\n') line++;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the text as UTF-8`);
  }
}

export function isUuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}
