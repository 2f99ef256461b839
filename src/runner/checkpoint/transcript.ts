import { createReadStream, createWriteStream, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describeError } from '../../lib/errors.js';
import { withTemporaryFile } from '../../lib/files.js';
import { jsonLines } from '../../lib/json-lines.js';
import type { Masker } from '../../lib/masking.js';
import type { Attempt } from '../attempt/attempt.js';
import { restoreFailure } from '../attempt/failure.js';

/** Where a CLI stores a conversation. */
export interface TranscriptLocation {
  /** Relative to HOME. All conversations are somewhere below this folder. */
  folder: string;
  /** How the path of a conversation's file ends. */
  suffix(id: string): string;
  /** The path, relative to `folder`, at which the CLI will find a restored file. */
  restoreAs(id: string, cwd: string): string;
  /** For a CLI that creates the file before it holds anything to resume. */
  hasBegun?(path: string): boolean;
}

/** Masks each row separately, so that the file stays valid JSON. A half-written last row is dropped. */
async function* maskedRows(path: string, masker: Masker): AsyncGenerator<string> {
  const rows: object[] = [];
  // `readline` is avoided because, from Node 24 on, it also breaks lines at characters that JSON strings may contain.
  const feed = jsonLines({ object: (row) => void rows.push(row) });
  const drain = (): string =>
    rows
      .splice(0)
      .map((row) => `${JSON.stringify(masker.json(row))}\n`)
      .join('');
  for await (const bytes of createReadStream(path)) {
    feed(bytes as Buffer);
    yield drain();
  }
  feed(Buffer.from('\n'));
  yield drain();
}

/** The CLI's own history file, which is all that it needs to resume the conversation in another HOME. */
export class Transcript {
  /** The CLI's id for the conversation, once it has one. */
  id: string | undefined;
  private saved = '';

  constructor(
    private readonly attempt: Attempt,
    private readonly location: TranscriptLocation,
  ) {}

  get isSaved(): boolean {
    return this.saved !== '';
  }

  async restore(cwd: string, signal: AbortSignal): Promise<void> {
    const { api, home, plan } = this.attempt;
    const id = plan.checkpoint.cli_session_id;
    if (!id) return;
    const path = join(home, this.location.folder, this.location.restoreAs(id, cwd));
    mkdirSync(dirname(path), { recursive: true });
    await api
      .download('agent/checkpoint/transcript', path, signal)
      .catch((error: unknown) => Promise.reject(restoreFailure(describeError(error))));
  }

  async save(signal: AbortSignal): Promise<void> {
    const { api, home, folder, masker } = this.attempt;
    const { id } = this;
    const root = join(home, this.location.folder);
    if (!id || !existsSync(root)) return;
    const [found] = readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith(this.location.suffix(id)))
      .map((name) => ({ path: join(root, name), size: statSync(join(root, name)).size }))
      .sort((a, b) => b.size - a.size);
    if (!found || JSON.stringify(found) === this.saved) return;
    if (!this.isSaved && this.location.hasBegun?.(found.path) === false) return;
    await withTemporaryFile(join(folder, 'transcript.jsonl'), async (copy) => {
      await pipeline(maskedRows(found.path, masker), createWriteStream(copy));
      await api.upload(`agent/checkpoint/transcript?cli_session_id=${id}`, copy, signal);
    });
    this.saved = JSON.stringify(found);
  }
}
