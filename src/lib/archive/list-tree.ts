import { lstatSync, readdirSync } from 'node:fs';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { errorCode } from '../errors.js';
import { toBuffer, toBytePath, type BytePath } from './byte-paths.js';

/** Bounds the memory of a listing, since the runner shares its memory limit with the agent. */
const MAX_LISTED_ENTRIES = 300_000;
const ENTRIES_BETWEEN_YIELDS = 1000;

export interface Entry {
  /** Its name in an archive. */
  name: BytePath;
  /** Its absolute path. */
  source: BytePath;
  isFolder: boolean;
  size: number;
  /** Changes whenever the file does. */
  version: string;
}

export interface Listing {
  entries: Entry[];
  /** The names of entries that are unreadable, are not a file, folder or link, or exceed `maxEntries`. */
  omitted: BytePath[];
}

interface ListOptions {
  /** The paths to list, relative to the root. Defaults to everything in it. */
  paths?: BytePath[];
  /** Prepended to each name. */
  prefix?: string;
  /** Takes a path relative to the root. */
  skip?: (path: BytePath) => boolean;
  maxEntries?: number;
}

export function namesIn(folder: BytePath): BytePath[] {
  return readdirSync(toBuffer(folder), 'latin1').sort();
}

/** Whether the error only means that a file was removed or replaced after it was listed. */
export function isGone(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '');
}

/** Lists a tree that may be changing. Symbolic links are not followed. */
export async function listTree(
  root: string,
  { paths, prefix = '', skip, maxEntries = MAX_LISTED_ENTRIES }: ListOptions = {},
): Promise<Listing> {
  const base = toBytePath(root);
  const listing: Listing = { entries: [], omitted: [] };
  // The set removes duplicates, since one of the paths may lie inside another.
  const pending = new Set(paths ?? namesIn(base));
  let count = 0;
  for (const path of pending) {
    if (++count % ENTRIES_BETWEEN_YIELDS === 0) await yieldToOthers();
    if (skip?.(path)) continue;
    const [name, source] = [prefix + path, `${base}/${path}`];
    try {
      const info = lstatSync(toBuffer(source));
      const isFolder = info.isDirectory();
      const children = isFolder ? namesIn(source) : [];
      const isStorable = isFolder || info.isFile() || info.isSymbolicLink();
      const room = Math.max(0, maxEntries - pending.size);
      if (!isStorable || children.length > room) listing.omitted.push(name);
      if (!isStorable) continue;
      const version = isFolder ? String(info.mode) : `${info.size} ${info.ctimeMs}`;
      listing.entries.push({ name, source, isFolder, size: isFolder ? 0 : info.size, version });
      for (const child of children.slice(0, room)) pending.add(`${path}/${child}`);
    } catch (error) {
      if (!isGone(error)) listing.omitted.push(name);
    }
  }
  return listing;
}

export function joinListings(listings: Listing[]): Listing {
  return { entries: listings.flatMap(({ entries }) => entries), omitted: listings.flatMap(({ omitted }) => omitted) };
}
