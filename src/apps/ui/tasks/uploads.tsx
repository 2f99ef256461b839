import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { toApiError, send } from '../lib/api.js';
import { useDraft } from '../lib/drafts.js';
import { formatBytes } from '../lib/format.js';
import { Icon } from '../parts/icon.js';

/** Uses XMLHttpRequest, because `fetch` does not report upload progress. */
function put(url: string, file: File, onProgress: (fraction: number) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    // Only the path and query are used, because the URL's host may differ from this page's host.
    const { pathname, search } = new URL(url, location.href);
    request.open('PUT', pathname + search);
    request.setRequestHeader('content-type', 'application/octet-stream');
    request.upload.addEventListener('progress', ({ loaded, total }) => onProgress(loaded / (total || 1)));
    request.addEventListener('loadend', () => {
      const { status, responseText } = request;
      if (status >= 200 && status < 300) resolve();
      else reject(new Error(`${file.name}: ${toApiError(status, responseText).message}`));
    });
    request.send(file);
  });
}

/** A form that is refused and sent again does not upload its files again. */
const uploaded = new WeakMap<File, string>();

async function upload(file: File, onProgress: (fraction: number) => void): Promise<string> {
  const { upload_id, upload_url } = await send<{ upload_id: string; upload_url: string }>('POST', '/uploads/prepare', {
    file_name: file.name,
    mime_type: file.type || 'application/octet-stream',
  });
  await put(upload_url, file, onProgress);
  const { file_id } = await send<{ file_id: string }>('POST', '/uploads/complete', { upload_id });
  uploaded.set(file, file_id);
  return file_id;
}

/** A field for choosing or dropping files, and a function that uploads them and gives their ids. */
export function useUploads(): { field: VNode; uploadAll: () => Promise<string[]> } {
  // Like a secret, a file is kept in memory only: it outlasts Back, but not a reload.
  const [files, setFiles] = useDraft<File[]>('files', [], { secret: true });
  const [progress, setProgress] = useState<{ file: File; fraction: number }>();
  const add = (input: HTMLInputElement): void => {
    const added = [...(input.files ?? [])];
    setFiles([...files.filter(({ name }) => !added.some((file) => file.name === name)), ...added]);
    input.value = '';
  };
  const uploadAll = async (): Promise<string[]> => {
    const ids: string[] = [];
    try {
      for (const file of files)
        ids.push(uploaded.get(file) ?? (await upload(file, (fraction) => setProgress({ file, fraction }))));
    } finally {
      setProgress(undefined);
    }
    return ids;
  };
  const field = (
    <div class="field">
      <label for="files">Files</label>
      <div class="drop">
        <input id="files" type="file" multiple onChange={(event) => add(event.currentTarget)} />
        <Icon name="file" />
        <span>
          Drop files here, or click to choose. The agent finds them in <code>~/task_files</code>.
        </span>
      </div>
      {files.map((file) => (
        <div key={file.name} class="row tight">
          <span class="grow clip">{file.name}</span>
          {progress?.file === file && <progress value={progress.fraction} aria-label={`Uploading ${file.name}`} />}
          <small>{formatBytes(file.size)}</small>
          <button
            type="button"
            class="quiet"
            aria-label={`Remove ${file.name}`}
            onClick={() => setFiles(files.filter((other) => other !== file))}
          >
            <Icon name="close" />
          </button>
        </div>
      ))}
    </div>
  );
  return { field, uploadAll };
}
