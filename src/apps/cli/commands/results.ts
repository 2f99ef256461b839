import { createWriteStream, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Longhaul } from '../../../client/longhaul.js';
import type { LogOptions } from '../../../client/streams.js';
import type { FileInfo } from '../../../contract/api/file-schemas.js';
import { isFileName } from '../../../contract/api/files.js';
import { describeSize } from '../../../contract/api/limits.js';
import { connect } from '../connect.js';
import { findTask } from '../ids.js';
import { print, printJson, printJsonLine, printOutput, table, type JsonOption } from '../output.js';

export interface FilesOptions extends JsonOption {
  output?: string;
  force?: boolean;
}

export interface LogsOptions extends JsonOption, Omit<LogOptions, 'signal'> {}

/** Writes to a temporary name first, so that a broken download leaves no partial file. */
async function save(client: Longhaul, id: string, file: FileInfo, folder: string): Promise<void> {
  const partial = join(folder, `.${process.pid}.part`);
  try {
    await pipeline(client.download(id, file.id), createWriteStream(partial));
    renameSync(partial, join(folder, file.name));
  } finally {
    rmSync(partial, { force: true });
  }
}

export async function files(anyId: string, { json, output, force }: FilesOptions): Promise<void> {
  const client = connect();
  const { task_id: id } = await findTask(client, anyId);
  const all = await client.files(id);
  if (output !== undefined) {
    for (const { name } of all) {
      if (!isFileName(name)) throw new Error(`The server named a file '${name}', which is not a file's name.`);
      if (!force && existsSync(join(output, name)))
        throw new Error(`${join(output, name)} exists; add --force to replace it.`);
    }
    mkdirSync(output, { recursive: true });
    for (const file of all) await save(client, id, file, output);
  }
  if (json) return printJson({ files: all });
  if (all.length === 0) return print('The task has no output files.');
  const rows = all.map(({ name, output_name, size_bytes }) => [
    join(output ?? '', name),
    output_name ?? '-',
    describeSize(size_bytes),
  ]);
  print(table([['FILE', 'OUTPUT', 'SIZE'], ...rows]));
}

export async function patch(id: string): Promise<void> {
  const client = connect();
  await printOutput(client.patch((await findTask(client, id)).task_id));
}

export async function logs(anyId: string, { json, ...options }: LogsOptions): Promise<void> {
  const client = connect();
  const { task_id: id } = await findTask(client, anyId);
  if (!json) return printOutput(client.streamLogs(id, options));
  if (!options.follow) return printJson({ task_id: id, log: await client.logs(id, options) });
  const decoder = new TextDecoder();
  for await (const bytes of client.streamLogs(id, options))
    printJsonLine({ task_id: id, log: decoder.decode(bytes, { stream: true }) });
}
