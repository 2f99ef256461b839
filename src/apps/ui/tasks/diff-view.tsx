import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { ApiError, call, download, textOf } from '../lib/api.js';
import { plural, withVisibleControls } from '../lib/format.js';
import { reloadOn, type Resource } from '../lib/resource.js';
import { Action } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Callout, Empty, Loaded } from '../parts/page.js';
import { parsePatch, type FileDiff } from './patch.js';

const SHOWN_CHARACTERS = 4_000_000;
const SHOWN_FILES = 500;
const OPEN_FILES = 15;
const LINES_AT_ONCE = 400;
const SIGNS = { added: '+', removed: '−', same: '', hunk: '', remark: '' };

interface Patch {
  files: FileDiff[];
  isCut: boolean;
}

async function readPatch(id: string, signal: AbortSignal): Promise<Patch> {
  let text = '';
  try {
    for await (const part of textOf(await call(`/tasks/${id}/patch`, { accept: '*/*', signal })))
      if ((text += part).length > SHOWN_CHARACTERS) break;
  } catch (error) {
    if (!(error instanceof ApiError && error.code === 'not_found')) throw error;
  }
  const files = parsePatch(text);
  return { files: files.slice(0, SHOWN_FILES), isCut: text.length > SHOWN_CHARACTERS || files.length > SHOWN_FILES };
}

function Totals({ files }: { files: FileDiff[] }): VNode {
  const sum = (kind: 'added' | 'removed'): number => files.reduce((total, file) => total + file[kind], 0);
  return (
    <span class="totals mono">
      <span class="good">+{sum('added')}</span> <span class="bad">−{sum('removed')}</span>
    </span>
  );
}

export function FileView({ file, startOpen }: { file: FileDiff; startOpen: boolean }): VNode {
  const [open, setOpen] = useState(startOpen);
  const [shown, setShown] = useState(LINES_AT_ONCE);
  const left = file.lines.length - shown;
  return (
    <details class="card diff" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <b class="grow mono">{file.path}</b>
        {file.labels.map((label) => (
          <Badge key={label}>{label}</Badge>
        ))}
        {file.lines.length > 0 && <Totals files={[file]} />}
      </summary>
      {open &&
        file.lines.slice(0, shown).map(({ kind, text, before, after }, index) => (
          <div key={index} class={`diff-line ${kind}`}>
            <i>{before}</i>
            <i>{after}</i>
            <i>{SIGNS[kind]}</i>
            <span>{withVisibleControls(text.length > 2000 ? `${text.slice(0, 2000)}…` : text)}</span>
          </div>
        ))}
      {open && left > 0 && (
        <button type="button" class="more" onClick={() => setShown(shown * 4)}>
          Show more ({plural(left, 'line')} left)
        </button>
      )}
    </details>
  );
}

function explainNoPatch({ workspace, status }: TaskRecord): string {
  if (!workspace) return 'Give a task a repository, and what its agent changes there shows here when it ends.';
  if (!isEnded(status)) return 'What the agent changes in the repository shows here when the task ends.';
  return workspace.files_changed === 0
    ? 'The agent left the repository as it was.'
    : 'The task ended, and no patch has come from its agent.';
}

export function DiffView({ task }: { task: TaskRecord }): VNode {
  const { task_id: id } = task;
  const [patch, setPatch] = useState<Resource<Patch>>({});
  useEffect(() => {
    const stop = new AbortController();
    const load = async (): Promise<void> => {
      const next: Resource<Patch> = await readPatch(id, stop.signal).then(
        (data) => ({ data }),
        (error: Error) => ({ error }),
      );
      if (!stop.signal.aborted) setPatch(next);
      // A stopped agent's patch arrives after the ending; once there is one, it stays as it is.
      if (next.data?.files.length) stop.abort();
    };
    reloadOn([`task:${id}`], load, stop.signal);
    return () => stop.abort();
  }, [task.status, task.attempt]);

  const show = ({ files, isCut }: Patch): VNode =>
    files.length === 0 ? (
      <Empty icon="commit" title={isEnded(task.status) ? 'No changes' : 'No patch yet'}>
        <p>{explainNoPatch(task)}</p>
      </Empty>
    ) : (
      <>
        <div class="row">
          <span class="grow">
            {plural(files.length, 'file')} changed <Totals files={files} />
          </span>
          <Action icon="download" run={() => download(`/tasks/${id}/patch`, `${id}.patch`)}>
            Download the patch
          </Action>
        </div>
        {isCut && (
          <Callout tone="warn" icon="warn" title="This is the start of a larger patch; the download is whole." />
        )}
        {files.map((file, index) => (
          <FileView key={index} file={file} startOpen={index < OPEN_FILES} />
        ))}
      </>
    );
  return <Loaded from={patch}>{show}</Loaded>;
}
