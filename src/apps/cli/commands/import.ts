import type { Longhaul } from '../../../client/longhaul.js';
import { LonghaulError } from '../../../client/error.js';
import type { ApiErrorCode } from '../../../contract/api/errors.js';
import type { Refreshed } from '../../../contract/api/sessions.js';
import {
  findHistoryFiles,
  historyFolders,
  importFiles,
  type Found,
} from '../../../features/session-history/import/files.js';
import { withAnyServer } from '../any-server.js';
import { noticesUnless, print, printJson, printNotice, type JsonOption } from '../output.js';

/** These errors concern one file, so the import goes on with the next. */
const PER_FILE_ERRORS: (ApiErrorCode | undefined)[] = ['invalid_request', 'too_large', 'internal_error'];

function upload({ transport }: Longhaul, found: Found): Promise<Refreshed> {
  const progress = (text: string): unknown => process.stderr.isTTY && process.stderr.write(`\r\u001b[K${text}`);
  return importFiles(found, {
    send({ bytes, workspace }, file) {
      progress(`Importing ${found.files.indexOf(file) + 1} of ${found.files.length}`);
      return transport.json('/api/v1/sessions/import', { method: 'POST', body: bytes, query: { workspace } });
    },
    isAboutFile: (error) => error instanceof LonghaulError && PER_FILE_ERRORS.includes(error.code),
  }).finally(() => progress(''));
}

function report({ imported, updated, unchanged, empty, skipped_lines, failed }: Refreshed): void {
  print(`${imported} imported, ${updated} updated, ${unchanged} unchanged, ${empty} without a conversation.`);
  if (skipped_lines > 0) print(`Lines left out because they are not UTF-8 or not whole JSON: ${skipped_lines}.`);
  for (const { path, error } of failed) printNotice(`longhaul: ${path}: ${error}`);
}

export async function importHistory(paths: string[], { json }: JsonOption): Promise<void> {
  const searchPaths = paths.length > 0 ? paths : historyFolders(process.env);
  const found = await findHistoryFiles(searchPaths, { mustExist: paths.length > 0 });
  if (found.files.length + found.failed.length === 0)
    printNotice(`There are no history files in ${searchPaths.join(' or ')}.`);
  await withAnyServer(async (client) => {
    const counts = await upload(client, found);
    (json ? printJson : report)(counts);
    if (counts.failed.length > 0) process.exitCode = 1;
  }, noticesUnless(json));
}
