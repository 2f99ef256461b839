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
import { dirname, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type { Header } from 'tar-stream';
import { toBuffer, toBytePath, toText, type BytePath } from './byte-paths.js';
import { decodeNames } from './header-names.js';

interface ExtractOptions {
  /** Returns the absolute path for a name in the archive, or undefined to skip the entry. */
  locate: (name: BytePath) => BytePath | undefined;
  home: string;
  signal: AbortSignal;
}

function makeRoomFor(path: BytePath): Buffer {
  mkdirSync(toBuffer(dirname(path)), { recursive: true });
  rmSync(toBuffer(path), { recursive: true, force: true });
  return toBuffer(path);
}

function leadsThrough(links: Set<BytePath>, path: BytePath): boolean {
  return links.has(path) || (dirname(path) !== path && leadsThrough(links, dirname(path)));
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

/** Extracts an archive from `writeArchive`, replacing files of the same names. */
export async function extractArchive(file: string, { locate, home, signal }: ExtractOptions): Promise<void> {
  const extract = (await import('tar-stream')).extract();
  // Symbolic links are created last, so that no file is written through one. Folders get their modes last, as they may
  // be read-only.
  const links: { path: BytePath; target: BytePath; header: Header }[] = [];
  const folders: { path: BytePath; header: Header }[] = [];
  // A skipped file may be the target of a hard link that is not skipped, so its content goes to a temporary file.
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
        folders.push({ path, header });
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
  // An archive may also have entries below a link's name. Acting on those would change what the link points at.
  const linkPaths = new Set(links.map(({ path }) => resolve(path)));
  for (const { path, target, header } of links) {
    if (leadsThrough(linkPaths, dirname(resolve(path)))) continue;
    symlinkSync(toBuffer(target), makeRoomFor(path));
    setAttributes(toBuffer(path), header);
  }
  for (const { path, header } of folders.reverse())
    if (!leadsThrough(linkPaths, resolve(path))) setAttributes(toBuffer(path), header);
}
