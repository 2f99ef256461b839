import { resolve } from 'node:path';
import type { Longhaul } from '../../../client/longhaul.js';
import type { TaskRequest } from '../../../contract/api/request.js';
import { isObject } from '../../../lib/text.js';
import { hasServer, withAnyServer } from '../any-server.js';
import { readDocuments, readText } from '../documents.js';
import { print, printJson, printNotice, type JsonOption } from '../output.js';
import { showProgress } from '../progress.js';

export interface RunOptions extends JsonOption {
  agent?: string;
  taskFile?: string;
  file?: string[];
  repo?: string;
  branch?: string;
  pushBranch?: string;
  setup?: string;
  verify?: string;
  model?: string;
  autoAccept?: boolean;
  session?: string;
  force?: boolean;
  detach?: boolean;
}

async function buildRequest(
  instructions: string | undefined,
  { taskFile: file, agent, force, repo, branch, pushBranch, setup, verify, model, autoAccept, session }: RunOptions,
): Promise<TaskRequest> {
  if (instructions === undefined && !file && !agent) throw new Error('Give the instructions, or a task file with -f.');
  if (instructions === '-' && file === '-')
    throw new Error('Standard input can hold the instructions or the task file, not both.');
  const [request = {}, ...others] = file ? await readDocuments(file) : [];
  if (!isObject(request) || others.length > 0)
    throw new Error(`${file}: it must hold one task, as fields such as 'agent' and 'instructions'`);
  if (instructions !== undefined) request.instructions = instructions === '-' ? await readText('-') : instructions;
  if (agent) request.agent = agent;
  if (force) request.force = true;
  if (model) request.model = model;
  if (autoAccept) request.auto_accept = true;
  if (session) request.session_id = session;
  // An empty command, as from an unset variable, is sent for the API to reject. Leaving it out would skip the check.
  if (setup !== undefined) request.setup = setup;
  if (verify !== undefined) request.verify = { ...(isObject(request.verify) && request.verify), command: verify };
  if ((repo ?? branch) || pushBranch !== undefined) {
    const isUrl = /^\w+:\/\/|^[\w.-]+@[\w.-]+:/.test(repo ?? '');
    request.workspace = {
      ...(request.workspace as object),
      ...(repo && { repo: isUrl ? repo : resolve(repo) }),
      ...(branch && { branch }),
      ...(pushBranch !== undefined && { push_branch: pushBranch }),
    };
  }
  if (!file && !session) request.agent ??= 'shell';
  return request;
}

async function runOn(client: Longhaul, request: TaskRequest, options: RunOptions): Promise<void> {
  if (options.file) {
    const { uploadAttachments } = await import('../attachments.js');
    request.input_file_ids = [
      ...(request.input_file_ids ?? []),
      ...(await uploadAttachments(client, options.file, options.json === true)),
    ];
  }
  // The id may be a task's, since users see those more often than a session's.
  if (options.session)
    request.session_id = await client.find(options.session).then(
      ({ session_id }) => session_id ?? undefined,
      () => options.session,
    );
  const submitted = await client.submit(request);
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
  process.exitCode = record.status === 'completed' ? 0 : 1;
}

/** Forces a new task, because a conversation may well repeat a prompt. */
export function resume(id: string, prompt: string, options: RunOptions): Promise<void> {
  return run(prompt, { ...options, session: id, force: true });
}

export async function run(instructions: string | undefined, options: RunOptions): Promise<void> {
  const request = await buildRequest(instructions, options);
  if (options.file) (await import('../attachments.js')).checkAttachments(options.file);
  if (options.detach && !(await hasServer()))
    throw new Error('--detach needs a server that stays up; start one with `longhaul dev`, or set LONGHAUL_URL.');
  const notify = (text: string): void => {
    if (!options.json) printNotice(text);
  };
  await withAnyServer((client) => runOn(client, request, options), notify);
}
