import { join } from 'node:path';
import { isFileName } from '../contract/files.js';
import { truncate } from '../contract/text.js';
import { writeWithFolders } from './home.js';
import type { Run } from './run.js';

/** Each as a SKILL.md, which all four CLIs read. Instructions with a header of their own are left as they are. */
export function writeSkills({ brief, home }: Run, folder: string): void {
  for (const { slug, instructions } of brief.skills ?? []) {
    if (!isFileName(slug)) continue;
    const description = JSON.stringify(truncate(instructions.replace(/\s+/g, ' ').trim() || slug, 500));
    const header = /^---\r?\n(.*\r?\n)*?description:/.test(instructions)
      ? ''
      : `---\nname: ${JSON.stringify(slug)}\ndescription: ${description}\n---\n\n`;
    writeWithFolders(join(home, folder, slug, 'SKILL.md'), header + instructions);
  }
}
