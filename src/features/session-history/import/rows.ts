import { isUtf8 } from 'node:buffer';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { ApiError } from '../../../contract/api/errors.js';
import { MIB } from '../../../contract/api/limits.js';
import { describeExcess, measureJson } from '../../../lib/json-size.js';
import { isObject } from '../../../lib/text.js';
import { objectsOf, type Row } from './conversation.js';

const MAX_LINES = 1_000_000;
const MAX_VALUES = 10_000_000;
const ROW_LIMITS = { depth: 1000, values: 1_000_000 };
const [LF, CR] = [0x0a, 0x0d];

export interface Lines {
  /** The rows that could be read, in the form that the CLI needs to resume: UTF-8, one on each line. */
  content: Buffer;
  skippedLines: number;
}

/** Unlike `decodeText`, this tolerates a broken character: a file that is being written may end in half of one. */
function asUtf8(bytes: Buffer): Buffer {
  const [first, second] = bytes;
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (!isLittleEndian && !isBigEndian) return bytes;
  return Buffer.from(new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-16le').decode(bytes));
}

/** Throws if the text is too large to parse. */
type SizeCheck = (text: string) => void;

function limitSizes(): SizeCheck {
  let total = 0;
  return (text) => {
    const { values, exceeded } = measureJson(text, ROW_LIMITS);
    if (exceeded)
      throw new ApiError('too_large', `A JSON object in the history file ${describeExcess(exceeded, ROW_LIMITS)}.`);
    if ((total += values) > MAX_VALUES)
      throw new ApiError(
        'too_large',
        `The history file ${describeExcess('values', { ...ROW_LIMITS, values: MAX_VALUES })}.`,
      );
  };
}

function parseRow(text: string, checkSize: SizeCheck): Row | undefined {
  if (!text.startsWith('{') || !text.endsWith('}')) return undefined;
  checkSize(text);
  try {
    const row: unknown = JSON.parse(text);
    return isObject(row) ? row : undefined;
  } catch {
    return undefined;
  }
}

/** Older releases of Gemini CLI wrote one JSON document, which this turns into one row on each line. */
function asRows(bytes: Buffer, checkSize: SizeCheck): Buffer {
  const isOneDocument =
    /^\s*\{\s*\n/.test(bytes.toString('utf8', 0, 100)) ||
    (bytes.includes('"messages"') && !bytes.subarray(0, -2).includes(LF));
  const { messages, ...header } = (isOneDocument && parseRow(bytes.toString().trim(), checkSize)) || {};
  if (!Array.isArray(messages)) return bytes;
  return Buffer.from([header, ...objectsOf(messages)].map((row) => JSON.stringify(row)).join('\n'));
}

/**
 * Calls `onRow` for each line that is a JSON object. It decodes line by line, so the file is never one string in memory.
 * A stored file is read whatever it holds, because an earlier release may have accepted it.
 */
export async function readRows(file: Buffer, isStored: boolean, onRow: (row: Row) => void): Promise<Lines> {
  const checkSize = isStored ? (): void => undefined : limitSizes();
  const bytes = asRows(asUtf8(file), checkSize);
  const lineEnd = bytes.includes(LF) ? LF : CR;
  const content = Buffer.alloc(bytes.length + 1);
  let [written, skippedLines, lines, yieldAt] = [0, 0, 0, MIB];
  for (let start = 0; start < bytes.length;) {
    if (++lines > MAX_LINES) throw new ApiError('too_large', `A history file may have at most ${MAX_LINES} lines.`);
    const line = bytes.subarray(start, bytes.indexOf(lineEnd, start) + 1 || bytes.length);
    start += line.length;
    const text = line.toString().trim();
    const row = isUtf8(line) && parseRow(text, checkSize);
    if (row) {
      onRow(row);
      written += line.copy(content, written, line.indexOf('{'), line.lastIndexOf('}') + 1);
      content[written++] = LF;
    } else if (text) skippedLines++;
    if (start < yieldAt && lines % 5000 !== 0) continue;
    yieldAt = start + MIB;
    await yieldToIo();
  }
  return { content: content.subarray(0, written), skippedLines };
}
