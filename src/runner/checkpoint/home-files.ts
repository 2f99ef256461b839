// Selects the files outside git that go into a checkpoint.
import { basename } from 'node:path';
import { MIB } from '../../contract/api/limits.js';
import { isWithin, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { listTree, namesIn, type Entry, type Listing } from '../../lib/archive/list-tree.js';

export const MAX_CHECKPOINT_BYTES = 256 * MIB;
export const MAX_CHECKPOINT_FILES = 20_000;

/** Whether a package manager can recreate this folder. */
export function isReinstallable(path: BytePath): boolean {
  return ['node_modules', '.venv', '__pycache__'].includes(basename(path));
}

/**
 * HOME's dot-files hold caches and credentials, so they are not saved. These are exempt, as a script that works in HOME
 * may keep a project there.
 */
const PROJECT_DOT_FILE = /^\.git(hub|ignore|attributes|modules)?$/;

/** Dot-files that tools create by themselves. Losing them needs no warning. */
const TOOL_STATE = new Set(
  `longhaul claude claude.json gemini codex copilot agents gitconfig profile zprofile cache config local ssh gnupg pki npm
  yarn pnpm-store bun deno nvm node-gyp cargo rustup m2 gradle ivy2 sbt dotnet nuget gem bundle conda pyenv venv ipython
  matplotlib docker kube terraform.d lesshst viminfo wget-hsts`.split(/\s+/),
);

function isHomeDotFile(path: BytePath): boolean {
  return /^\.[^/]*$/.test(path) && !PROJECT_DOT_FILE.test(path);
}

/** `skipped` are paths relative to HOME. */
export function listHome(home: string, skipped: BytePath[]): Promise<Listing> {
  return listTree(home, { skip: (path) => isHomeDotFile(path) || isReinstallable(path) || skipped.includes(path) });
}

/** The dot-files in HOME that are not saved, although the agent may have expected them to be. */
export function unknownDotFiles(home: string): BytePath[] {
  return namesIn(toBytePath(home)).filter(
    (name) => isHomeDotFile(name) && !TOOL_STATE.has(name.slice(1)) && !/^\.claude\.json\.|_history$/.test(name),
  );
}

interface Selection {
  kept: Entry[];
  /** Largest first. */
  dropped: BytePath[];
}

/**
 * Selects as many entries as fit in a checkpoint, smallest first. Half a repository is useless, so each `.git` folder
 * is kept whole or not at all. The same holds for the folders of each of the `groups`.
 */
export function withinLimits(entries: Entry[], groups: BytePath[][] = []): Selection {
  const unitOf = ({ name }: Entry): BytePath =>
    groups.find((folders) => folders.some((folder) => isWithin(name, folder)))?.[0] ??
    /^(.*?\.git)(\/|$)/s.exec(name)?.[1] ??
    name;
  const units = new Map<BytePath, { bytes: number; files: number }>();
  for (const entry of entries.filter(({ isFolder }) => !isFolder)) {
    const { bytes = 0, files = 0 } = units.get(unitOf(entry)) ?? {};
    units.set(unitOf(entry), { bytes: bytes + entry.size, files: files + 1 });
  }
  const dropped: BytePath[] = [];
  const total = { bytes: 0, files: 0 };
  for (const [name, { bytes, files }] of [...units].sort(([, a], [, b]) => a.bytes - b.bytes)) {
    if (total.bytes + bytes > MAX_CHECKPOINT_BYTES || total.files + files > MAX_CHECKPOINT_FILES) dropped.push(name);
    else Object.assign(total, { bytes: total.bytes + bytes, files: total.files + files });
  }
  const isDropped = new Set(dropped);
  return { kept: entries.filter((entry) => !isDropped.has(unitOf(entry))), dropped: dropped.reverse() };
}
