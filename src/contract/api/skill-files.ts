import { byteLength, truncate } from '../../lib/text.js';
import type { Brief } from '../runner/brief.js';
import { isFileName, sameNameKey } from './files.js';
import { MIB } from './limits.js';

export const SKILL_FILE = 'SKILL.md';

/** Limits on one skill's `files`. */
export const SKILL_LIMITS = { files: 500, bytes: 8 * MIB, depth: 10, pathBytes: 500 } as const;

export interface SkillFile {
  content: string;
  encoding?: 'base64';
  /** Default: whether it starts with `#!`. */
  executable?: boolean;
}

/** By path, relative to the skill's folder. A string is a file's text. */
export type SkillFiles = Record<string, string | SkillFile>;

export type BriefSkill = Brief['skills'][number] & { files?: SkillFiles };

export function hasFiles({ files }: { files?: SkillFiles }): boolean {
  return Object.keys(files ?? {}).length > 0;
}

export function decodeSkillFile(file: string | SkillFile): { bytes: Buffer; executable: boolean } {
  const { content, encoding, executable }: SkillFile = typeof file === 'string' ? { content: file } : file;
  const bytes = Buffer.from(content, encoding);
  return { bytes, executable: executable ?? bytes.toString('latin1', 0, 2) === '#!' };
}

function pathIssue(path: string): string | undefined {
  const parts = path.split('/');
  if (!parts.every(isFileName) || /^([A-Za-z]:|~)\//.test(path))
    return "must be a relative path such as 'scripts/check.sh', with no '\\', control character, or empty, '.' or '..' part";
  if (parts.length > SKILL_LIMITS.depth) return `must have at most ${SKILL_LIMITS.depth} parts`;
  if (byteLength(path) > SKILL_LIMITS.pathBytes) return `must have at most ${SKILL_LIMITS.pathBytes} bytes`;
  if (sameNameKey(parts[0] ?? '') === sameNameKey(SKILL_FILE))
    return `clashes with ${SKILL_FILE}, whose text is the skill's 'instructions'`;
  return undefined;
}

/** Why these paths cannot all be written below one folder, on every file system. */
export function skillPathIssues(paths: string[]): string[] {
  const quoted = (path: string): string => `'${truncate(path, 100).replace(/\p{Cc}/gu, '\uFFFD')}'`;
  const first = new Map(paths.toReversed().map((path) => [sameNameKey(path), path]));
  const clashOf = (path: string): string | undefined => {
    const sameName = first.get(sameNameKey(path)) ?? path;
    if (sameName !== path) return `clashes with ${quoted(sameName)} where a file system ignores case; rename one`;
    const parts = sameNameKey(path).split('/');
    const file = parts.map((_, count) => first.get(parts.slice(0, count).join('/'))).find(Boolean);
    return file && `needs a folder where the file ${quoted(file)} is; rename one`;
  };
  return paths.flatMap((path) => {
    const issue = pathIssue(path) ?? clashOf(path);
    return issue ? `${quoted(path)} ${issue}` : [];
  });
}

/** The YAML between the `---` lines that a SKILL.md starts with, and the text after them. */
export function splitFrontMatter(markdown: string): { frontMatter: string; body: string } {
  const text = markdown.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  const match = /^\s*---[ \t]*\n([^]*?\n)---[ \t]*(?:\n|$)/.exec(text);
  const frontMatter = match?.[1] ?? '';
  // Prose between two horizontal rules is not front matter.
  if (!match || !/^["']?[\w-]+["']?[ \t]*:/m.test(frontMatter)) return { frontMatter: '', body: text };
  return { frontMatter, body: text.slice(match[0].length) };
}
