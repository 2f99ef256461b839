import { readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SKILL_FILE } from '../../../contract/api/skill-files.js';
import { withPath } from '../documents.js';
import { holdsSkill, isSkillFile } from '../skill-folder.js';

const DEFINITIONS_FILE = /\.(ya?ml|json)$/i;
/** A wrong folder, such as a home folder, may be huge. */
const MAX_NAMES = 20_000;

export interface Source {
  /** A file, a skill's folder, or '-' for standard input. */
  path: string;
  /** The same for every path that leads to it. */
  realPath: string;
  isSkill: boolean;
  /** Where a search found it. Absent if the user named it. */
  foundIn?: 'folder' | 'folder of skills';
}

export function realPathOf(path: string): string {
  // A shell's `<(command)` is a pipe, which has no real path.
  const isPipe = path === '-' || withPath(path, (file) => statSync(file)).isFIFO();
  return isPipe ? path : withPath(path, (link) => realpathSync(link));
}

function sourceAt(path: string, isSkill: boolean, foundIn?: Source['foundIn']): Source {
  return { path, realPath: realPathOf(path), isSkill, foundIn };
}

function isFolder(path: string): boolean {
  return withPath(path, (file) => statSync(file, { throwIfNoEntry: false }))?.isDirectory() === true;
}

function searchFolder(root: string): Source[] {
  const visited = new Set<string>();
  let names = 0;
  const visit = (folder: string, outer: Source['foundIn']): Source[] => {
    const realPath = realPathOf(folder);
    if (visited.has(realPath)) return [];
    visited.add(realPath);
    const inside = withPath(folder, (path) => readdirSync(path)).sort();
    if ((names += inside.length) > MAX_NAMES)
      throw new Error(`${root}: it holds more than ${MAX_NAMES} files and folders; name the folder of definitions`);
    const skills = new Set(inside.filter((name) => holdsSkill(join(folder, name))));
    const foundIn = skills.size > 0 ? 'folder of skills' : outer;
    return inside.flatMap((name) => {
      const path = join(folder, name);
      if (skills.has(name)) return sourceAt(path, true, foundIn);
      if (name.startsWith('.') || name === 'node_modules') return [];
      if (isFolder(path)) return visit(path, foundIn);
      return DEFINITIONS_FILE.test(name) ? sourceAt(path, false, foundIn) : [];
    });
  };
  const sources = visit(root, 'folder');
  if (sources.length > 0) return sources;
  throw new Error(`${root}: it is a folder with no YAML or JSON file and no ${SKILL_FILE} in it`);
}

function sourcesAt(path: string): Source[] {
  if (isSkillFile(path)) return [sourceAt(dirname(path), true)];
  if (path === '-' || !isFolder(path)) return [sourceAt(path, false)];
  return holdsSkill(path) ? [sourceAt(path, true)] : searchFolder(path);
}

/** The files and skill folders at and below these paths, each once. */
export function findSources(paths: string[]): Source[] {
  const sources = new Map<string, Source>();
  for (const source of paths.flatMap(sourcesAt))
    if (!sources.has(source.realPath) || !source.foundIn) sources.set(source.realPath, source);
  return [...sources.values()];
}
