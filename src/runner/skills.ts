import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isFileName } from '../contract/api/files.js';
import {
  decodeSkillFile,
  hasFiles,
  SKILL_FILE,
  skillPathIssues,
  splitFrontMatter,
  type BriefSkill,
} from '../contract/api/skill-files.js';
import { describeError } from '../lib/errors.js';
import { truncate } from '../lib/text.js';
import type { Attempt } from './attempt/attempt.js';
import { AttemptFailure } from './attempt/failure.js';

/** Each CLI reads skills from its own folder. A script gets the vendor-neutral `.agents`. */
function skillsFolder({ home, environment }: Attempt): string {
  const { type } = environment.settings;
  return join(home, type === 'shell' ? '.agents' : `.${type}`, 'skills');
}

/** Says where a skill's files are, since its instructions refer to them by relative paths. */
export function describeSkillFiles(attempt: Attempt, skill: BriefSkill): string {
  return hasFiles(skill)
    ? `, whose ${SKILL_FILE} and other files are in ${join(skillsFolder(attempt), skill.slug)}`
    : '';
}

/**
 * Keeps the skill's front matter, and adds `name` and `description` if missing, since CLIs skip a skill without them.
 */
export function skillMarkdown({ slug, instructions }: BriefSkill): string {
  const { frontMatter, body } = splitFrontMatter(instructions);
  const needed = { name: slug, description: truncate(body.replace(/\s+/g, ' ').trim() || slug, 500) };
  const added = Object.entries(needed)
    .filter(([key]) => !new RegExp(`^["']?${key}["']?[ \\t]*:`, 'm').test(frontMatter))
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`);
  return `---\n${added.join('')}${frontMatter}---\n${frontMatter ? '' : '\n'}${body}`;
}

function writeSkill(folder: string, skill: BriefSkill): void {
  // A brief that a controller wrote itself has not been validated by the API.
  const [issue] = skillPathIssues(Object.keys(skill.files ?? {}));
  if (issue) throw new Error(issue);
  for (const [name, file] of Object.entries({ ...skill.files, [SKILL_FILE]: skillMarkdown(skill) })) {
    const path = join(folder, name);
    const { bytes, executable } = decodeSkillFile(file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
    chmodSync(path, executable ? 0o755 : 0o644);
  }
}

/** Installs each skill as a folder with a SKILL.md, which all four CLIs read. */
export function writeSkills(attempt: Attempt): void {
  const folder = skillsFolder(attempt);
  mkdirSync(folder, { recursive: true });
  for (const skill of attempt.brief.skills ?? []) {
    try {
      if (isFileName(skill.slug)) writeSkill(join(folder, skill.slug), skill);
    } catch (error) {
      throw new AttemptFailure(
        'config_error',
        `The skill '${skill.slug}' cannot be installed: ${describeError(error)}`,
      );
    }
  }
}
