import { createReadStream } from 'node:fs';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import { describeError, errorCode } from '../../lib/errors.js';
import { decodeText, isObject } from '../../lib/text.js';

const FILE_ERROR_REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'it may not be read',
};

/** Common mistakes, as in text pasted from a chat or a web page, which the parser's own message does not explain. */
const SYNTAX_HINTS: [RegExp, string][] = [
  [/^```/, 'remove the Markdown fence around it'],
  [/^[ \t]*\/\//m, "a comment starts with '#', not '//'"],
  [/:\u00A0|^ *\u00A0/m, 'replace its no-break spaces with plain ones'],
  [/\bcron: [*@]/, "put quotes around a cron expression that starts with '*' or '@'"],
];

/** The fields that may hold any JSON. */
const FREE_FORM_FIELDS = ['content', 'metadata', 'oauth'];

function syntaxError(text: string, message: string): Error {
  const hints = SYNTAX_HINTS.flatMap(([pattern, hint]) => (pattern.test(text) ? hint : []));
  return new Error([`not valid YAML or JSON: ${message.split('\n')[0]?.replace(/:$/, '')}`, ...hints].join('; '));
}

export function describePath(path: string): string {
  return path === '-' ? 'standard input' : path;
}

export function fileError(path: string, cause: unknown): Error {
  const reason = FILE_ERROR_REASONS[errorCode(cause) ?? ''] ?? describeError(cause);
  return new Error(`${describePath(path)}: ${reason}`, { cause });
}

/** Runs a file system call, and names the path if it fails. */
export function withPath<T>(path: string, call: (path: string) => T): T {
  try {
    return call(path);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** A file, or standard input for '-', as text with the line endings that it has. */
export async function readExactText(path: string): Promise<string> {
  try {
    const parts: Buffer[] = [];
    let size = 0;
    for await (const part of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      parts.push(part);
      if ((size += part.length) > LIMITS.bodyBytes)
        throw new Error(`it is larger than the limit of ${LIMITS.bodyBytes / MIB} MiB`);
    }
    return decodeText(Buffer.concat(parts));
  } catch (error) {
    throw fileError(path, error);
  }
}

/** A file, or standard input for '-', as text with Unix line endings. */
export async function readText(path: string): Promise<string> {
  return (await readExactText(path)).replace(/\r\n?/g, '\n');
}

/** Each document of a YAML or JSON file, if it has any. JSON is YAML, so one parser reads both and rejects repeated keys. */
export async function readAnyDocuments(path: string): Promise<unknown[]> {
  const text = await readText(path);
  const { parseYaml, YamlSyntaxError } = await import('../../lib/exact-yaml.js');
  try {
    const documents = parseYaml(text, FREE_FORM_FIELDS).filter((document) => document !== null);
    // This throws a TypeError if aliases make a loop.
    JSON.stringify(documents);
    // In JSON, this field tells an editor which schema to use.
    for (const document of documents) if (isObject(document)) delete document.$schema;
    return documents;
  } catch (error) {
    if (error instanceof YamlSyntaxError) throw fileError(path, syntaxError(text, error.message));
    throw fileError(path, error instanceof TypeError ? new Error('an alias refers to itself') : error);
  }
}

/** Each document of a YAML or JSON file that must have one. */
export async function readDocuments(path: string): Promise<unknown[]> {
  const documents = await readAnyDocuments(path);
  if (documents.length === 0) throw fileError(path, new Error('it is empty'));
  return documents;
}

export async function toYaml(value: unknown): Promise<string> {
  return (await import('../../lib/exact-yaml.js')).stringifyYaml(value);
}
