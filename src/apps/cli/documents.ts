import { createReadStream } from 'node:fs';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import { describeError, errorCode } from '../../lib/errors.js';
import { decodeText } from '../../lib/text.js';

const FILE_ERROR_REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'it may not be read',
};

/** Mistakes in text pasted from a chat or a web page, which the parser's own message does not explain. */
const PASTE_HINTS: [RegExp, string][] = [
  [/^```/, 'remove the Markdown fence around it'],
  [/^[ \t]*\/\//m, "a comment starts with '#', not '//'"],
  [/:\u00A0|^ *\u00A0/m, 'replace its no-break spaces with plain ones'],
];

function syntaxError(text: string, message: string): Error {
  const hints = PASTE_HINTS.flatMap(([pattern, hint]) => (pattern.test(text) ? hint : []));
  return new Error([`not valid YAML or JSON: ${message.split('\n')[0]?.replace(/:$/, '')}`, ...hints].join('; '));
}

export function fileError(path: string, cause: unknown): Error {
  const reason = FILE_ERROR_REASONS[errorCode(cause) ?? ''] ?? describeError(cause);
  return new Error(`${path === '-' ? 'standard input' : path}: ${reason}`, { cause });
}

/** A file, or standard input for '-', as text with Unix line endings. */
export async function readText(path: string): Promise<string> {
  try {
    const parts: Buffer[] = [];
    let size = 0;
    for await (const part of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      parts.push(part);
      if ((size += part.length) > LIMITS.bodyBytes)
        throw new Error(`it is larger than the limit of ${LIMITS.bodyBytes / MIB} MiB`);
    }
    return decodeText(Buffer.concat(parts)).replace(/\r\n?/g, '\n');
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Each document of a YAML or JSON file. JSON is YAML, so one parser reads both and rejects repeated keys. */
export async function readDocuments(path: string): Promise<unknown[]> {
  const text = await readText(path);
  const { parseAllDocuments } = await import('yaml');
  try {
    const values = parseAllDocuments(text, { merge: true, logLevel: 'silent' }).map((document): unknown => {
      const [problem] = [...document.errors, ...document.warnings];
      if (problem) throw syntaxError(text, problem.message);
      return document.toJS({ maxAliasCount: 100 });
    });
    const filled = values.filter((value) => value !== null);
    if (filled.length === 0) throw new Error('it is empty');
    // Aliases can make a loop, and YAML has numbers that JSON would turn into null or round.
    JSON.stringify(filled, (key, value: unknown) => {
      const isExact = typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER;
      if (!isExact) throw new Error(`'${key}' is a number that JSON cannot hold; put quotes around it`);
      return value;
    });
    return filled;
  } catch (error) {
    throw fileError(path, error instanceof TypeError ? new Error('an alias refers to itself') : error);
  }
}
