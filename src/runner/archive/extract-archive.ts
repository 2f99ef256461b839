import {
  chmodSync,
  closeSync,
  createReadStream,
  linkSync,
  lutimesSync,
  mkdirSync,
  openSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type { Header } from 'tar-stream';
import { toBuffer, toBytePath, toText, type BytePath } from './byte-paths.js';
import { decodeNames } from './header-names.js';

interface ExtractOptions {
  /** The absolute path for a name in the archive, or nothing to leave it out. */
  locate: (name: BytePath) => BytePath | undefined;
  home: string;
  signal: AbortSignal;
}

function makeRoomFor(path: BytePath): Buffer {
  mkdirSync(toBuffer(dirname(path)), { recursive: true });
  rmSync(toBuffer(path), { recursive: true, force: true });
  return toBuffer(path);
}

function setAttributes(path: Buffer, { type, mode, mtime }: Header): void {
  if (type !== 'symlink') chmodSync(path, mode);
  lutimesSync(path, mtime, mtime);
}

async function writeContent(path: Buffer, content: AsyncIterable<unknown>): Promise<void> {
  const descriptor = openSync(path, 'wx', 0o600);
  try {
    for await (const chunk of content) writeFileSync(descriptor, chunk as Buffer);
  } finally {
    closeSync(descriptor);
  }
}

/** Unpacks what `writeArchive` wrote, over files of the same names. */
export async function extractArchive(file: string, { locate, home, signal }: ExtractOptions): Promise<void> {
  const extract = (await import('tar-stream')).extract();
  // Links come after the files, so that no file is written through one, and a read-only folder is closed last.
  const links: { path: BytePath; target: BytePath; header: Header }[] = [];
  const folders: { path: Buffer; header: Header }[] = [];
  // A file that is left out may still hold the content of a hard link that is not.
  const spares = new Map<BytePath, BytePath>();
  const place = (name: BytePath): BytePath | undefined => {
    if (name.startsWith('/') || name.split('/').includes('..')) throw new Error(`it names the path '${toText(name)}'`);
    return locate(name);
  };
  const extractAll = async (): Promise<void> => {
    for await (const entry of extract) {
      const { header } = entry;
      const { name, target } = decodeNames(header, home);
      const path = place(name);
      if (header.type === 'file') {
        if (!path) spares.set(name, toBytePath(`${file}.${spares.size}`));
        const written = makeRoomFor(path ?? spares.get(name) ?? '');
        await writeContent(written, entry);
        setAttributes(written, header);
        continue;
      }
      entry.resume();
      if (!path) continue;
      if (header.type === 'symlink') links.push({ path, target, header });
      else if (header.type === 'link') linkSync(toBuffer(spares.get(target) ?? place(target) ?? ''), makeRoomFor(path));
      else if (header.type === 'directory') {
        mkdirSync(toBuffer(path), { recursive: true });
        folders.push({ path: toBuffer(path), header });
      }
    }
  };
  try {
    await Promise.all([
      extractAll(),
      pipeline(createReadStream(file), createGunzip(), extract as unknown as Writable, { signal }),
    ]);
  } finally {
    for (const spare of spares.values()) rmSync(toBuffer(spare), { force: true });
  }
  for (const { path, target, header } of links) {
    symlinkSync(toBuffer(target), makeRoomFor(path));
    setAttributes(toBuffer(path), header);
  }
  for (const { path, header } of folders.reverse()) setAttributes(path, header);
}
