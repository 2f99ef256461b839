import { z } from 'zod';
import { isStorable } from '../../lib/text.js';
import { describeSize } from './limits.js';
import { maxBytes, maxKeys } from './sizes.js';
import { decodeSkillFile, SKILL_LIMITS, skillPathIssues, type SkillFile } from './skill-files.js';
import { closedObject } from './validation.js';

const fileSchema = closedObject({
  content: z.string('must be a string; put quotes around it'),
  encoding: z.literal('base64').optional().describe('For a file that is not text'),
  executable: z.boolean().optional().describe("Default: whether the file starts with '#!'"),
});

function contentIssue({ content, encoding }: SkillFile): string | undefined {
  if (!encoding)
    return isStorable(content) ? undefined : "holds NUL or broken Unicode; give it with 'encoding: base64'";
  // Node's decoder skips what it cannot read, and would store a damaged file.
  const given = content.replace(/[\s=]+/g, '');
  return Buffer.from(content, 'base64').toString('base64').replaceAll('=', '') === given
    ? undefined
    : 'is not valid base64';
}

const FILE_RULE =
  "must be the file's text, or an object with 'content' and perhaps 'encoding: base64' and 'executable'";

const filePath = z
  .string()
  .check(maxBytes(SKILL_LIMITS.pathBytes, `must have at most ${SKILL_LIMITS.pathBytes} bytes`));

export const skillFilesSchema = z
  .record(filePath, z.union([z.string(), fileSchema], FILE_RULE), {
    error: ({ code }) => (code === 'invalid_type' ? "must map each file's path to its content" : undefined),
  })
  .check(maxKeys(SKILL_LIMITS.files, `must have at most ${SKILL_LIMITS.files} files`))
  .superRefine((files, context) => {
    const addIssue = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', path, message });
    for (const issue of skillPathIssues(Object.keys(files))) addIssue(issue);
    let total = 0;
    for (const [path, file] of Object.entries(files)) {
      const issue = contentIssue(typeof file === 'string' ? { content: file } : file);
      if (issue) addIssue(issue, path);
      total += decodeSkillFile(file).bytes.length;
    }
    if (total > SKILL_LIMITS.bytes) addIssue(`must be at most ${describeSize(SKILL_LIMITS.bytes)} together`);
  })
  .describe('Installed beside SKILL.md, by relative path');
