import type { TaskRecord } from '../../contract/api/record.js';
import type { TaskEvent } from '../../contract/runner/events.js';
import { plural } from './output.js';
import { printable } from './safe-text.js';

type Workspace = NonNullable<TaskRecord['workspace']>;
export type Check = Extract<TaskEvent, { type: 'setup' | 'verify' }>;

export function describeChanges({ files_changed: files, lines_added, lines_removed }: Workspace): string | null {
  if (!files) return files === 0 ? 'none' : null;
  return `${plural(files, 'file')}, +${lines_added ?? 0} -${lines_removed ?? 0}`;
}

export function describePush({ pushed_branch: branch, pushed_sha: sha }: Workspace): string | null {
  return branch && `${sha ?? 'the work'} to ${branch}`;
}

export function isCheck(event: TaskEvent): event is Check {
  return event.type === 'setup' || event.type === 'verify';
}

/** One line, with what the command printed indented below it. */
export function describeCheck(check: Check, { withOutput }: { withOutput: boolean }): string {
  const title = check.type === 'setup' ? 'Set-up' : `Verification ${check.round} of ${check.max_rounds}`;
  const outcome = check.passed ? 'passed' : `failed with exit code ${check.exit_code}`;
  const heading = `${check.passed ? '✓' : '✗'} ${title} ${outcome} after ${check.duration_seconds.toFixed(1)} s: ${check.command.trim()}`;
  const output = withOutput ? check.output : '';
  return printable(`${heading}\n${output}`).trimEnd().replaceAll('\n', '\n    ');
}
