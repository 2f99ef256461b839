import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { sameNameKey } from '../../contract/api/files.js';
import { describeSize } from '../../contract/api/limits.js';
import { SKILL_FILE, SKILL_LIMITS, splitFrontMatter, type SkillFiles } from '../../contract/api/skill-files.js';
import { truncate } from '../../lib/text.js';
import { readText, withPath } from './documents.js';

/** What git, Python and file managers leave in a folder. */
const IGNORED_NAMES = /^(\.git|__pycache__|\.DS_Store|\._.*|Thumbs\.db|desktop\.ini)$/;
const MAX_DESCRIPTION_CHARACTERS = 1000;

export interface SkillBody {
  instructions: string;
  description?: string;
  files?: SkillFiles;
}

export function isSkillFile(path: string): boolean {
  return sameNameKey(basename(path)) === sameNameKey(SKILL_FILE);
}

function namesIn(folder: string): string[] {
  const names = readdirSync(folder, 'buffer');
  const invalid = names.find((name) => !isUtf8(name));
  if (invalid) throw new Error(`the name '${invalid.toString()}' is not UTF-8; rename it`);
  return names
    .map(String)
    .filter((name) => !IGNORED_NAMES.test(name))
    .sort();
}

export function holdsSkill(folder: string): boolean {
  return (
    statSync(folder, { throwIfNoEntry: false })?.isDirectory() === true && withPath(folder, namesIn).some(isSkillFile)
  );
}

function encode(bytes: Buffer, executable: boolean): SkillFiles[string] {
  if (!isUtf8(bytes) || bytes.includes(0))
    return { content: bytes.toString('base64'), encoding: 'base64', ...(executable && { executable }) };
  const text = bytes.toString();
  // A script with a BOM or CRLF in its `#!` line cannot run, so it is converted. Other files stay byte for byte.
  const content = /^(\uFEFF#!|#!.*\r\n)/.test(text) ? text.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n') : text;
  return executable ? { content, executable } : content;
}

/** Reads every file but SKILL.md. It stops at the first limit, since a wrong folder may be huge. */
function readFiles(folder: string): SkillFiles | undefined {
  const root = realpathSync(folder);
  const files: [string, SkillFiles[string]][] = [];
  let total = 0;
  const overLimit = (limit: string): Error =>
    new Error(`${folder}: a skill may have at most ${limit}; move what it does not need out of the folder`);
  const visit = (parts: string[], ancestors: string[]): void => {
    const path = join(folder, ...parts);
    const real = withPath(path, (link) => realpathSync(link));
    if (ancestors.includes(real)) throw new Error(`${path}: it links to a folder that holds it; remove the link`);
    // Someone else's skill must not upload this machine's files.
    if (!(real + sep).startsWith(root + sep))
      throw new Error(`${path}: it links to ${real}, outside the skill's folder; copy it in instead`);
    if (parts.length > SKILL_LIMITS.depth) throw overLimit(`${SKILL_LIMITS.depth} parts in a path`);
    const info = statSync(real);
    if (info.isDirectory()) {
      for (const name of withPath(path, namesIn))
        if (parts.length > 0 || !isSkillFile(name)) visit([...parts, name], [...ancestors, real]);
      return;
    }
    if (!info.isFile()) throw new Error(`${path}: it is not a plain file; remove it`);
    if (files.length === SKILL_LIMITS.files) throw overLimit(`${SKILL_LIMITS.files} files`);
    if ((total += info.size) > SKILL_LIMITS.bytes) throw overLimit(`${describeSize(SKILL_LIMITS.bytes)} of files`);
    const bytes = withPath(path, (file) => readFileSync(file));
    files.push([parts.join('/'), encode(bytes, (info.mode & 0o100) !== 0)]);
  };
  visit([], []);
  return files.length > 0 ? Object.fromEntries(files) : undefined;
}

async function fieldOf(frontMatter: string, key: string): Promise<string | undefined> {
  const { parseDocument } = await import('yaml');
  const document = parseDocument(frontMatter, { schema: 'failsafe', logLevel: 'silent' });
  // Skills that work in the CLIs often have a bare ': ' in their description, which YAML forbids.
  const value: unknown =
    document.errors.length > 0 ? new RegExp(`^${key}:(.*)`, 'm').exec(frontMatter)?.[1] : document.get(key);
  return (typeof value === 'string' && value.trim()) || undefined;
}

/** A folder with a SKILL.md as a skill's body, and the name that the skill gives itself. */
export async function readSkillFolder(folder: string): Promise<{ name: string; body: SkillBody }> {
  if (!withPath(folder, (path) => statSync(path)).isDirectory())
    throw new Error(`${folder}: it is a file; name the folder that holds ${SKILL_FILE}`);
  const [main, duplicate] = withPath(folder, namesIn).filter(isSkillFile);
  if (!main) throw new Error(`${folder}: it has no ${SKILL_FILE}, which holds a skill's instructions`);
  if (duplicate) throw new Error(`${folder}: it has both ${main} and ${duplicate}; remove one`);
  const instructions = await readText(join(folder, main));
  if (!instructions.trim()) throw new Error(`${join(folder, main)}: it is empty`);
  const { frontMatter } = splitFrontMatter(instructions);
  const description = await fieldOf(frontMatter, 'description');
  return {
    name: (await fieldOf(frontMatter, 'name')) ?? basename(resolve(folder)),
    body: {
      instructions,
      description: description && truncate(description, MAX_DESCRIPTION_CHARACTERS),
      files: readFiles(folder),
    },
  };
}
