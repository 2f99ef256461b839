// A write outlasts a power cut only once the file is synced, and a new name only once its folder is.
import { closeSync, constants, fsyncSync, ftruncateSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';

/** Takes a file or a folder. */
export function syncPath(path: string): void {
  // O_NONBLOCK keeps the call from waiting for a writer if the path is a pipe.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Syncs each folder above the path, up to and including `top`. */
export async function syncParents(path: string, top: string): Promise<void> {
  const folder = await open(dirname(path));
  await folder.sync().finally(() => folder.close());
  if (dirname(path).length > top.length) await syncParents(dirname(path), top);
}

export function syncTree(folder: string): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) syncTree(join(folder, entry.name));
    else if (entry.isFile()) syncPath(join(folder, entry.name));
  }
  syncPath(folder);
}

/** Fills a file with blanks, so that `overwriteFile` can later store a few lines there although the disk is full. */
export function reserveFile(path: string): void {
  writeFileSync(path, ' '.repeat(4096), { mode: 0o600 });
}

/** Writes into the blocks that the file already has. It is not atomic, and does not sync. */
export function overwriteFile(path: string, content: string): void {
  const descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT);
  try {
    writeFileSync(descriptor, content);
    ftruncateSync(descriptor, Buffer.byteLength(content));
  } finally {
    closeSync(descriptor);
  }
}
