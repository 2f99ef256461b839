// Detects a git operation in progress, such as a merge or a rebase.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readQuietly } from '../../lib/files.js';

interface Operation {
  name: string;
  /** True if HEAD holds only part of the work, so that one more commit would not conclude the operation. */
  hasMoreSteps: boolean;
}

/** Each operation with the file that exists while it lasts. Operations that enclose others come first. */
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
export function readSetAside(gitFolder: string): { originalHead?: string; autostash?: string } {
  const [originalHead] = idsIn(gitFolder, ['rebase-merge/orig-head', 'rebase-apply/orig-head']);
  const [autostash] = idsIn(gitFolder, ['rebase-merge/autostash', 'rebase-apply/autostash', 'MERGE_AUTOSTASH']);
  return { originalHead, autostash };
}
