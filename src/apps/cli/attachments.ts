import { accessSync, constants, statSync } from 'node:fs';
import { basename } from 'node:path';
import { lookup } from 'mime-types';
import type { Longhaul } from '../../client/longhaul.js';
import { sameNameKey } from '../../contract/api/files.js';
import { describeSize } from '../../contract/api/limits.js';
import { fileError } from './documents.js';
import { oneLine } from './output.js';

const BAR_WIDTH = 24;

/** Fails at once on a file that would otherwise be rejected after a long upload. */
export function checkAttachments(paths: string[]): void {
  const names = new Set<string>();
  for (const path of paths) {
    try {
      if (!statSync(path).isFile()) throw new Error('it is not a plain file; pack a folder into one, or use --repo');
      accessSync(path, constants.R_OK);
      if (names.has(sameNameKey(basename(path)))) throw new Error('another --file has the same name');
    } catch (error) {
      throw fileError(path, error);
    }
    names.add(sameNameKey(basename(path)));
  }
}

/** Uploads each file, with a bar on a terminal and otherwise a line. Returns their ids. */
export async function uploadAttachments(client: Longhaul, paths: string[], quiet: boolean): Promise<string[]> {
  const ids: string[] = [];
  const { isTTY } = process.stderr;
  for (const path of paths) {
    const name = oneLine(basename(path));
    let drawn = -1;
    const onProgress = (sent: number, total: number): void => {
      const percent = Math.floor((100 * sent) / total);
      if (quiet || !isTTY || percent === drawn) return;
      const bar = '█'.repeat(Math.round((BAR_WIDTH * (drawn = percent)) / 100)).padEnd(BAR_WIDTH, '░');
      process.stderr.write(`\r${bar} ${String(percent).padStart(3)}% ${name}`);
    };
    ids.push(await client.upload(path, { mimeType: lookup(name) || undefined, onProgress }));
    if (!quiet)
      process.stderr.write(`${isTTY ? '\r\u001B[K' : ''}· uploaded ${name} (${describeSize(statSync(path).size)})\n`);
  }
  return ids;
}
