import type { Longhaul } from '../../../client/longhaul.js';
import { LonghaulError } from '../../../client/error.js';
import type { Submission } from '../../../contract/api/record.js';
import type { SessionDetail } from '../../../contract/api/sessions.js';
import { hasServer, withAnyServer } from '../any-server.js';
import { outcomeOf, setExitCode, type ExitCodeOption } from '../exit-codes.js';
import { findSessionId, findTask } from '../ids.js';
import { noticesUnless, print, printJson, printNotice, type JsonOption } from '../output.js';
import { showProgress } from '../progress.js';
import { buildRequest, type RequestOptions } from '../task-request.js';

export interface RunOptions extends JsonOption, ExitCodeOption, RequestOptions {
  file?: string[];
  idempotencyKey?: string;
  detach?: boolean;
}

async function follow(client: Longhaul, submitted: Submission, options: RunOptions): Promise<void> {
  const { task_id: id, deduplicated } = submitted;
  if (options.detach) return options.json ? printJson(submitted) : print(id);

  let interruptedAt = Infinity;
  const onInterrupt = (): void => {
    // A duplicate belongs to whoever started it, so Ctrl-C only stops following it.
    if (deduplicated || Date.now() - interruptedAt > 1000) process.exit(130);
    if (interruptedAt < Infinity) return;
    interruptedAt = Date.now();
    process.stderr.write('\nCancelling the task; press Ctrl-C again to leave without waiting.\n');
    client.cancel(id).catch(() => undefined);
  };
  process.on('SIGINT', onInterrupt);
  const record = options.json ? await client.wait(id) : await showProgress(client, submitted, process.stderr);
  process.off('SIGINT', onInterrupt);
  if (options.json) printJson({ ...record, deduplicated });
  setExitCode(outcomeOf(record), options);
}

async function start(submit: (client: Longhaul) => Promise<Submission>, options: RunOptions): Promise<void> {
  if (options.detach && !(await hasServer())) {
    const message = '--detach needs a server that stays up; start one with `longhaul dev`, or set LONGHAUL_URL.';
    throw new LonghaulError(message, 0);
  }
  await withAnyServer(async (client) => follow(client, await submit(client), options), noticesUnless(options.json));
}

async function warnOfMissingFiles({ transport }: Longhaul, sessionId: string): Promise<void> {
  // The submission that follows reports any fault in better words.
  const session = await transport.json<SessionDetail>(`/api/v1/sessions/${sessionId}`).catch(() => undefined);
  if (session?.source === 'import' && session.has_files === false)
    printNotice(
      'This session was imported, so the agent has its conversation but none of its files. Give it a repository with --repo, or files with --file.',
    );
}

export async function run(instructions: string | undefined, options: RunOptions): Promise<void> {
  const { json = false, file: paths, session, idempotencyKey } = options;
  const request = await buildRequest(instructions, options);
  if (paths) (await import('../attachments.js')).checkAttachments(paths);
  await start(async (client) => {
    if (session !== undefined) {
      request.session_id = await findSessionId(client, session);
      if (!json && !paths && !request.workspace) await warnOfMissingFiles(client, request.session_id);
    }
    if (paths) {
      const { uploadAttachments } = await import('../attachments.js');
      request.input_file_ids = [...(request.input_file_ids ?? []), ...(await uploadAttachments(client, paths, json))];
    }
    return client.submit(request, { idempotencyKey });
  }, options);
}

/** Forces a new task, because a conversation may well repeat a prompt. */
export function resume(id: string, prompt: string, options: RunOptions): Promise<void> {
  return run(prompt, { ...options, session: id, force: true });
}

export function rerun(id: string, options: RunOptions): Promise<void> {
  const { idempotencyKey } = options;
  return start(async (client) => client.rerun((await findTask(client, id)).task_id, { idempotencyKey }), options);
}
