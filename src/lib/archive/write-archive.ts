import {
  closeSync,
  constants,
  createWriteStream,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  readSync,
} from 'node:fs';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Header, Pack } from 'tar-stream';
import { toBuffer, type BytePath } from './byte-paths.js';
import { encodeNames } from './header-names.js';
import { isGone, type Entry } from './list-tree.js';

const CHUNK_BYTES = 1024 * 1024;

interface Opened {
  header: Partial<Header> & { name: string };
  descriptor?: number;
}

/** `firstNames` maps the inode of each file with several hard links to the name under which it was first stored. */
function openEntry({ name, source }: Entry, home: string, firstNames: Map<string, BytePath>): Opened {
  const path = toBuffer(source);
  const info = lstatSync(path, { bigint: true });
  const header = (type: Header['type'], target?: BytePath): Opened['header'] => ({
    ...encodeNames({ name, target }, home),
    type,
    mode: Number(info.mode),
    mtime: info.mtime,
  });
  if (info.isDirectory()) return { header: header('directory') };
  if (info.isSymbolicLink()) return { header: header('symlink', readlinkSync(path, 'latin1')) };
  const inode = `${info.dev} ${info.ino}`;
  if (info.nlink > 1 && firstNames.has(inode)) return { header: header('link', firstNames.get(inode)) };
  // O_NONBLOCK keeps the call from waiting for a writer if a pipe has replaced the file.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  if (info.nlink > 1) firstNames.set(inode, name);
  return { header: { ...header('file'), size: fstatSync(descriptor).size }, descriptor };
}

/** Yields exactly the size in the header: a file that has grown is cut, and one that has shrunk is padded. */
function* contentOf(descriptor: number, size: number): Generator<Buffer> {
  for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
    const chunk = Buffer.alloc(Math.min(CHUNK_BYTES, size - offset));
    readSync(descriptor, chunk, 0, chunk.length, offset);
    yield chunk;
  }
}

async function addEntry(pack: Pack, { header, descriptor }: Opened): Promise<void> {
  if (descriptor === undefined)
    return new Promise((resolve, reject) => void pack.entry(header, (error) => (error ? reject(error) : resolve())));
  try {
    await pipeline(contentOf(descriptor, header.size ?? 0), pack.entry(header) as unknown as Writable);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes a gzipped tar file of a tree that may be changing. Returns the names of what could not be read. */
export async function writeArchive(
  file: string,
  entries: Entry[],
  { home, signal }: { home: string; signal: AbortSignal },
): Promise<BytePath[]> {
  const pack = (await import('tar-stream')).pack();
  const unreadable: BytePath[] = [];
  const firstNames = new Map<string, BytePath>();
  const addAll = async (): Promise<void> => {
    for (const entry of entries) {
      let opened: Opened;
      try {
        opened = openEntry(entry, home, firstNames);
      } catch (error) {
        if (!isGone(error)) unreadable.push(entry.name);
        continue;
      }
      await addEntry(pack, opened);
    }
    pack.finalize();
  };
  await Promise.all([
    addAll().catch((error: unknown) => pack.destroy(error as Error)),
    pipeline(Readable.from(pack, { objectMode: false }), createGzip({ level: 1 }), createWriteStream(file), { signal }),
  ]);
  return unreadable;
}
