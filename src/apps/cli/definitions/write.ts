import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DEFINITION_KINDS } from '../../../contract/api/definition-kinds.js';
import type { ExportedDefinitions } from '../../../contract/api/definitions.js';
import { isFileName } from '../../../contract/api/files.js';
import { decodeSkillFile, SKILL_FILE, skillPathIssues } from '../../../contract/api/skill-files.js';
import { canonicalJson } from '../../../lib/text.js';
import { toYaml, withPath } from '../documents.js';
import { readSkillFolder, type SkillBody } from '../skill-folder.js';

const SKILLS_FOLDER = 'skills';

/** The first line tells editors where the schema is. */
export async function definitionsYaml(definitions: ExportedDefinitions, schemaUrl: string): Promise<string> {
  return `# yaml-language-server: $schema=${schemaUrl}\n${await toYaml(definitions)}`;
}

function writeFile(path: string, content: string | Buffer, mode = 0o666): void {
  withPath(path, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode, flag: 'wx' });
  });
}

function writeSkillFolder(folder: string, { instructions, files = {} }: SkillBody): void {
  writeFile(join(folder, SKILL_FILE), instructions);
  for (const [path, file] of Object.entries(files)) {
    // A script that is executable only by its `#!` must read back without the flag.
    const isExecutable = typeof file !== 'string' && file.executable;
    writeFile(join(folder, path), decodeSkillFile(file).bytes, isExecutable ? 0o777 : 0o666);
  }
}

/**
 * Returns the skill's entry for `skills.yaml`. A skill that a folder cannot hold exactly, such as one with CRLF in its
 * instructions, stays whole in that entry.
 */
async function writeSkill(root: string, slug: string, skill: SkillBody): Promise<object> {
  const folder = join(root, SKILLS_FOLDER, slug);
  const hasSafePaths = isFileName(slug) && skillPathIssues(Object.keys(skill.files ?? {})).length === 0;
  // Where a file system ignores case, another skill may have the folder.
  if (!hasSafePaths || existsSync(folder)) return skill;
  writeSkillFolder(folder, skill);
  const written = (await readSkillFolder(folder).catch(() => undefined))?.body;
  const description = skill.description === written?.description ? undefined : skill.description;
  if (canonicalJson({ ...written, ...(description && { description }) }) === canonicalJson(skill))
    return { folder: `${SKILLS_FOLDER}/${slug}`, description };
  rmSync(folder, { recursive: true });
  return skill;
}

/** Writes a file for each kind, and a folder for each skill. Returns the files' paths. */
export async function writeDefinitions(
  root: string,
  definitions: ExportedDefinitions,
  { schemaUrl, force }: { schemaUrl: string; force?: boolean },
): Promise<string[]> {
  const names = [...DEFINITION_KINDS.map((kind) => `${kind}.yaml`), SKILLS_FOLDER];
  const earlier = names.filter((name) => existsSync(join(root, name)));
  if (earlier.length > 0 && !force)
    throw new Error(`${root} already has ${earlier.join(', ')}; add --force to replace those, or name another folder.`);
  for (const name of earlier) withPath(join(root, name), (path) => rmSync(path, { recursive: true }));

  const skills: Record<string, object> = {};
  for (const [slug, skill] of Object.entries(definitions.skills ?? {}))
    skills[slug] = await writeSkill(root, slug, skill as unknown as SkillBody);
  const paths: string[] = [];
  for (const kind of DEFINITION_KINDS.filter((each) => definitions[each])) {
    const path = join(root, `${kind}.yaml`);
    writeFile(path, await definitionsYaml({ [kind]: kind === 'skills' ? skills : definitions[kind] }, schemaUrl));
    paths.push(path);
  }
  return paths;
}
