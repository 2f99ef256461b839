import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import type { TaskInputSummary } from '../../../contract/api/task-inputs.js';
import { formatCount, plural } from '../lib/format.js';
import { linkWith } from '../lib/router.js';
import { Card, Facts } from '../parts/page.js';

function Commit({ sha }: { sha: string }): VNode {
  return <code title={sha}>{sha.slice(0, 7)}</code>;
}

export function WorkspaceCard({
  task: { workspace, status },
  inputs,
}: {
  task: TaskRecord;
  inputs: TaskInputSummary | undefined;
}): VNode | null {
  if (!workspace) return null;
  const { repo, base_sha, head_sha, pushed_branch, pushed_sha, files_changed, lines_added, lines_removed } = workspace;
  const changes = (files: number): VNode => (
    <>
      <a href={linkWith({ tab: 'changes' })}>{plural(files, 'file')}</a>{' '}
      <span class="totals">
        <span class="good">+{formatCount(lines_added)}</span> <span class="bad">−{formatCount(lines_removed)}</span>
      </span>
    </>
  );
  const facts = {
    Repository: repo,
    Branch: inputs && (inputs.branch ?? "The repository's default"),
    'Pushes to': !isEnded(status) && inputs?.push_branch,
    Base: base_sha && <Commit sha={base_sha} />,
    Head: head_sha && <Commit sha={head_sha} />,
    Changes: files_changed ? changes(files_changed) : files_changed === 0 && 'None',
    // Without `base_sha` the runner has sent no report, so it is unknown whether it pushed.
    'Pushed to': pushed_branch ?? (base_sha && isEnded(status) && 'Not pushed'),
    'Pushed commit': pushed_sha && <Commit sha={pushed_sha} />,
  };
  return (
    <Card title="Workspace">
      <Facts facts={facts} />
    </Card>
  );
}
