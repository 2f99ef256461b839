import { createReadStream, createWriteStream, existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describeError } from '../../lib/errors.js';
import type { Masker } from '../../lib/masking.js';
import { jsonLines } from '../json-lines.js';
import { cannotRestore, type Run } from '../run.js';

/** Where a CLI keeps a conversation. */
export interface TranscriptPlace {
  /** Relative to HOME. All its conversations are somewhere below. */
  folder: string;
  /** What the path of this conversation's file ends with. */
  suffix(id: string): string;
  /** Where, below the folder, the CLI will find a file that is put back. */
  restoreAs(id: string, cwd: string): string;
}

/** Row by row, so that the file stays JSON; a last row that is half written is left out. */
async function* maskedRows(path: string, masker: Masker): AsyncGenerator<string> {
  const rows: object[] = [];
  // Not `readline`, which from Node 24 on also breaks lines at characters that JSON may hold.
  const take = jsonLines({ object: (row) => void rows.push(row), text: () => undefined, tooLong: () => undefined });
  const taken = (): string =>
    rows
      .splice(0)
      .map((row) => `${JSON.stringify(masker.json(row))}\n`)
      .join('');
  for await (const bytes of createReadStream(path)) {
    take(bytes as Buffer);
    yield taken();
  }
  take(Buffer.from('\n'));
  yield taken();
}

/** The CLI's own history file, which is all that it needs to go on in another HOME. */
export class Transcript {
  /** The CLI's id for the conversation, once it has one. */
  id: string | undefined;
  private saved = '';

  constructor(
    private readonly run: Run,
    private readonly place: TranscriptPlace,
  ) {}

  async restore(cwd: string, signal: AbortSignal): Promise<void> {
    const { api, home, plan } = this.run;
    const id = plan.checkpoint.cli_session_id;
    if (!id) return;
    const path = join(home, this.place.folder, this.place.restoreAs(id, cwd));
    mkdirSync(dirname(path), { recursive: true });
    await api
      .download('agent/checkpoint/transcript', path, signal)
      .catch((error: unknown) => Promise.reject(cannotRestore(describeError(error))));
  }

  async save(signal: AbortSignal): Promise<void> {
    const { api, home, folder, masker } = this.run;
    const { id } = this;
    const root = join(home, this.place.folder);
    if (!id || !existsSync(root)) return;
    const [found] = readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith(this.place.suffix(id)))
      .map((name) => ({ path: join(root, name), size: statSync(join(root, name)).size }))
      .sort((a, b) => b.size - a.size);
    if (!found || JSON.stringify(found) === this.saved) return;
    const copy = join(folder, 'transcript.jsonl');
    await pipeline(maskedRows(found.path, masker), createWriteStream(copy));
    await api.upload(`agent/checkpoint/transcript?cli_session_id=${id}`, copy, signal).finally(() => rmSync(copy));
    this.saved = JSON.stringify(found);
  }
}
