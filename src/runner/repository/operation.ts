// What git was in the middle of when the agent ended.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readQuietly } from '../../lib/processes.js';

export interface Operation {
  name: string;
  /** HEAD holds only a part of the work, or none of it, so one more commit would not conclude it. */
  hasMoreSteps: boolean;
}

/** Each by the file that git keeps while it lasts, the enclosing ones first. */
const OPERATIONS: (Operation & { file: string })[] = [
  { file: 'rebase-apply/applying', name: '`git am`', hasMoreSteps: true },
  { file: 'rebase-apply', name: 'a rebase', hasMoreSteps: true },
  { file: 'rebase-merge', name: 'a rebase', hasMoreSteps: true },
  { file: 'BISECT_LOG', name: 'a bisect', hasMoreSteps: true },
  { file: 'sequencer', name: 'a cherry-pick or revert of several commits', hasMoreSteps: true },
  { file: 'MERGE_HEAD', name: 'a merge', hasMoreSteps: false },
  { file: 'CHERRY_PICK_HEAD', name: 'a cherry-pick', hasMoreSteps: false },
  { file: 'REVERT_HEAD', name: 'a revert', hasMoreSteps: false },
];

export function operationIn(gitFolder: string): Operation | undefined {
  return OPERATIONS.find(({ file }) => existsSync(join(gitFolder, file)));
}

function idsIn(gitFolder: string, files: string[]): string[] {
  return files.flatMap((file) => readQuietly(join(gitFolder, file))?.match(/^[0-9a-f]{40,64}\b/gm) ?? []);
}

export function mergeHeads(gitFolder: string): string[] {
  return idsIn(gitFolder, ['MERGE_HEAD']);
}

/** What an operation has set aside until it ends: the commits before a rebase, and uncommitted changes. */
export function setAside(gitFolder: string): { originalHead?: string; autostash?: string } {
  const [originalHead] = idsIn(gitFolder, ['rebase-merge/orig-head', 'rebase-apply/orig-head']);
  const [autostash] = idsIn(gitFolder, ['rebase-merge/autostash', 'rebase-apply/autostash', 'MERGE_AUTOSTASH']);
  return { originalHead, autostash };
}
