import type { VNode } from 'preact';
import type { TaskInputSummary } from '../../../contract/api/task-inputs.js';
import { formatBytes } from '../lib/format.js';
import { Card } from '../parts/page.js';

export function InputFiles({ files }: Pick<TaskInputSummary, 'files'>): VNode | null {
  if (files.length === 0) return null;
  return (
    <Card title="Input files">
      <ul class="input-files">
        {files.map(({ id, folder, name, size_bytes }) => (
          <li key={`${folder}/${id}`} class="row tight">
            <span class={name === null ? 'grow muted' : 'grow'} dir="auto">
              {name ?? 'A file that has been deleted'}
            </span>
            {folder === 'reference_files' && <small>The agent's</small>}
            {size_bytes !== null && <small>{formatBytes(size_bytes)}</small>}
          </li>
        ))}
      </ul>
    </Card>
  );
}
