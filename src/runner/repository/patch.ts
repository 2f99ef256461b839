import type { WorkspaceOutcome } from '../../contract/api/workspace.js';
import { toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { splitItems, type Git } from './git.js';

interface Change {
  from: string;
  to: string;
}

export async function writePatch(git: Git, { from, to }: Change, file: string): Promise<void> {
  await git(['diff-tree', '-r', '--patch', '--binary', '--full-index', '-M', `--output=${file}`, from, to]);
}

/** A binary file counts as a file, with no lines. */
export async function countChanges(
  git: Git,
  { from, to }: Change,
): Promise<Pick<WorkspaceOutcome, 'files_changed' | 'lines_added' | 'lines_removed'>> {
  const rows = splitItems(await git(['diff-tree', '-r', '-M', '--numstat', from, to]), '\n').map((line) =>
    line.split('\t'),
  );
  const sum = (column: number): number => rows.reduce((total, row) => total + (Number(row[column]) || 0), 0);
  return { files_changed: rows.length, lines_added: sum(0), lines_removed: sum(1) };
}

export async function changesOutside(git: Git, { from, to }: Change, prefix: string): Promise<BytePath[]> {
  if (!prefix) return [];
  const paths = splitItems(await git(['diff-tree', '-r', '-z', '--name-only', from, to], { bytes: true }));
  return paths.filter((path) => !path.startsWith(toBytePath(prefix)));
}
