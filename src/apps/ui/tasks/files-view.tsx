import type { VNode } from 'preact';
import type { FileInfo } from '../../../contract/api/file-schemas.js';
import { download } from '../lib/api.js';
import { formatBytes } from '../lib/format.js';
import { Action } from '../parts/action.js';
import { Empty } from '../parts/page.js';
import { Table, type Column } from '../parts/table.js';

export function FilesView({ id, files }: { id: string; files: FileInfo[] }): VNode {
  if (files.length === 0) {
    return (
      <Empty icon="file" title="No output files">
        <p>
          An agent hands files back with <code>finish --complete-task --message TEXT FILE…</code>
        </p>
      </Empty>
    );
  }
  const save = (file: FileInfo): Promise<void> => download(`/tasks/${id}/files/${file.id}`, file.name);
  const columns: Column<FileInfo>[] = [
    {
      title: 'File',
      variant: 'main',
      cell: ({ name, output_name }) => (
        <>
          <b class="clip">{name}</b>
          {output_name && <small class="clip">The output “{output_name}”</small>}
        </>
      ),
    },
    { title: 'Type', variant: 'minor', cell: (file) => file.mime_type },
    { title: 'Size', variant: 'number', cell: (file) => formatBytes(file.size_bytes) },
    {
      title: 'Download',
      variant: 'actions',
      cell: (file) => <Action icon="download" variant="quiet" label={`Download ${file.name}`} run={() => save(file)} />,
    },
  ];
  return <Table label="Output files" rows={files} keyOf={(file) => file.id} columns={columns} />;
}
