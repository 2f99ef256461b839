import { z } from 'zod';
import * as field from './fields.js';
import { LIMITS } from './limits.js';
import { closedObject } from './validation.js';

const script = field.execString.refine((text) => text.trim() !== '', 'must not be empty');

/** A path that stays inside the folder that it is relative to. */
function isInside(path: string): boolean {
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  return !/^[/~$]/.test(path) && parts.length > 0 && !parts.includes('..');
}

const cachePath = field
  .label(500)
  .refine((path) => isInside(path.replace(/^~\//, '')), {
    error: "must be below HOME, as '~/.npm' is, or below the working folder, as 'node_modules' is, with no '..'",
    abort: true,
  })
  .refine((path) => !/[*?]/.test(path), 'must name a folder or a file, not a pattern')
  .refine(
    (path) => !/(^|\/)\.git(\/|$)|^~\/+(\.\/+)*(\.longhaul(\/|$)|workspace[/.]*$)/.test(path),
    "must not be the repository or Longhaul's own folder",
  );

const keyFile = field
  .label(500)
  .refine(
    (path) => isInside(path.replace(/^~\//, '')),
    "must be a path or a pattern below the working folder or '~/', with no '..'",
  );

export const checkFields = {
  setup: script.optional().describe('A script for sh that runs before the agent'),
  cache: closedObject({
    paths: z.array(cachePath).min(1).max(LIMITS.listItems),
    key_files: z.array(keyFile).max(LIMITS.listItems).optional().describe('A change to one starts a new cache'),
  })
    .optional()
    .describe("What 'setup' downloads, kept for later tasks"),
  verify: closedObject({
    command: script,
    max_rounds: z.int().min(1).max(20).optional().describe('How often the command may run; default 3'),
  })
    .optional()
    .describe('A script for sh that must pass after the agent; its failure goes back to the agent'),
};
