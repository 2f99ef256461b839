// Reads one small table from an SQLite file (https://www.sqlite.org/fileformat2.html). Node 20 has no SQLite, and the
// runner is a single file that cannot include native code or a megabyte of WebAssembly.
import { readFileSync, statSync } from 'node:fs';
import { describeSize, MIB } from '../../../contract/api/limits.js';

const MAX_FILE_BYTES = 64 * MIB;
const MAX_TREE_DEPTH = 8;
const MIN_USABLE_BYTES = 480;
const DAMAGED = 'the database is damaged';
const FILE_HEADER_BYTES = 100;
const INTERIOR_PAGE = 5;
const NUMBER_BYTES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];
const FIRST_STRING_TYPE = 12;

type Value = string | number | null;

/** Returns the number, and the offset that follows it. */
function varint(bytes: Buffer, from: number): [number, number] {
  let [value, at] = [0, from];
  for (let byte = 0x80; byte >= 0x80 && at < from + 9; value = value * 128 + (byte & 0x7f))
    byte = bytes.readUInt8(at++);
  return [value, at];
}

/** Decodes texts and small integers. Any other value becomes null. */
function valuesIn(record: Buffer): Value[] {
  const values: Value[] = [];
  const [headerEnd, firstType] = varint(record, 0);
  for (let [at, body] = [firstType, headerEnd]; at < headerEnd;) {
    const [type, next] = varint(record, at);
    const size = NUMBER_BYTES[type] ?? Math.floor((type - FIRST_STRING_TYPE) / 2);
    if (type >= FIRST_STRING_TYPE) values.push(record.toString('utf8', body, body + size));
    else values.push(size > 0 && size <= 6 ? record.readIntBE(body, size) : null);
    [at, body] = [next, body + size];
  }
  return values;
}

class Pages {
  private readonly size: number;
  private readonly usable: number;
  /** A sound file has each page and each record once. A damaged one may point at them again without end. */
  private unread: { pages: number; recordBytes: number };

  constructor(private readonly file: Buffer) {
    const stated = file.readUInt16BE(16);
    this.size = stated === 1 ? 65_536 : stated;
    this.usable = this.size - file.readUInt8(20);
    if (this.usable < MIN_USABLE_BYTES) throw new Error(DAMAGED);
    this.unread = { pages: file.length / this.size, recordBytes: file.length };
  }

  /** The rows of the B-tree rooted at this page, in insertion order. */
  rows(number: number, depth = 0): Value[][] {
    if (depth > MAX_TREE_DEPTH) throw new Error(DAMAGED);
    const page = this.page(number);
    const header = number === 1 ? FILE_HEADER_BYTES : 0;
    const isInterior = page.readUInt8(header) === INTERIOR_PAGE;
    const cells = Array.from({ length: page.readUInt16BE(header + 3) }, (_, index) =>
      page.readUInt16BE(header + (isInterior ? 12 : 8) + 2 * index),
    );
    if (!isInterior) return cells.map((at) => valuesIn(this.record(page, at)));
    return [...cells, header + 8].flatMap((at) => this.rows(page.readUInt32BE(at), depth + 1));
  }

  private page(number: number): Buffer {
    if (--this.unread.pages < 0) throw new Error(DAMAGED);
    return this.file.subarray((number - 1) * this.size, (number - 1) * this.size + this.usable);
  }

  /** A long record continues in a chain of overflow pages, each of which starts with the number of the next. */
  private record(page: Buffer, cell: number): Buffer {
    const [length, rowId] = varint(page, cell);
    const [, start] = varint(page, rowId);
    if ((this.unread.recordBytes -= length) < 0) throw new Error(DAMAGED);
    const maxLocal = this.usable - 35;
    if (length <= maxLocal) return page.subarray(start, start + length);
    const minLocal = Math.floor(((this.usable - 12) * 32) / 255) - 23;
    const fitting = minLocal + ((length - minLocal) % (this.usable - 4));
    const local = fitting <= maxLocal ? fitting : minLocal;
    const parts = [page.subarray(start, start + local)];
    for (let [left, next] = [length - local, page.readUInt32BE(start + local)]; left > 0; left -= this.usable - 4) {
      const overflow = this.page(next);
      parts.push(overflow.subarray(4));
      next = overflow.readUInt32BE(0);
    }
    return Buffer.concat(parts, length);
  }
}

type Row = Record<string, Value | undefined>;

function rowsOf(pages: Pages, table: string): Row[] {
  const [, , , root, sql] = pages.rows(1).find(([type, name]) => type === 'table' && name === table) ?? [];
  if (typeof root !== 'number' || typeof sql !== 'string') return [];
  const definitions = sql.slice(sql.indexOf('(') + 1).replace(/\([^()]*\)/g, '');
  const columns = definitions.split(',').map((definition) => /\w+/.exec(definition)?.[0] ?? '');
  return pages.rows(root).map((values) => Object.fromEntries(columns.map((name, index) => [name, values[index]])));
}

export function readSqliteTable(path: string, table: string): Row[] {
  if (statSync(path).size > MAX_FILE_BYTES)
    throw new Error(`the database is larger than ${describeSize(MAX_FILE_BYTES)}`);
  const file = readFileSync(path);
  try {
    return rowsOf(new Pages(file), table);
  } catch (error) {
    // A read past the end of a page or a record.
    throw error instanceof RangeError ? new Error(DAMAGED, { cause: error }) : error;
  }
}
