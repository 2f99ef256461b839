import { discoverUrl, embeddedUrl } from '../../client/discover.js';
import { Longhaul } from '../../client/longhaul.js';
import type { TaskRequest } from '../../contract/request.js';
import { isObject } from '../../contract/text.js';
import { readDocuments, readText } from '../documents.js';
import { print, printJson, type JsonOption } from '../output.js';
import { showProgress } from '../progress.js';

export interface RunOptions extends JsonOption {
  agent?: string;
  f?: string;
  force?: boolean;
  detach?: boolean;
}

async function buildRequest(
  instructions: string | undefined,
  { f: file, agent, force }: RunOptions,
): Promise<TaskRequest> {
  if (instructions === undefined && !file && !agent) throw new Error('Give the instructions, or a task file with -f.');
  const [request = {}, ...others] = file ? await readDocuments(file) : [];
  if (!isObject(request) || others.length > 0)
    throw new Error(`${file}: it must hold one task, as fields such as 'agent' and 'instructions'`);
  if (instructions !== undefined) request.instructions = instructions === '-' ? await readText('-') : instructions;
  if (agent) request.agent = agent;
  if (force) request.force = true;
  if (!file) request.agent ??= 'shell';
  return request;
}

async function hasServer(): Promise<boolean> {
  if (process.env.LONGHAUL_URL || embeddedUrl(process.env)) return true;
  // Something else on the usual port is not ours unless it takes our key.
  const probe = new Longhaul({ url: discoverUrl(process.env) }).transport.json('/api/v1/tasks', {
    query: { limit: 1 },
    signal: AbortSignal.timeout(2000),
  });
  return probe.then(
    () => true,
    () => false,
  );
}

async function runOn(client: Longhaul, request: TaskRequest, options: RunOptions): Promise<void> {
  const submitted = await client.submit(request);
  const { task_id: id, deduplicated } = submitted;
  if (options.detach) return options.json ? printJson(submitted) : print(id);

  let interruptedAt = Infinity;
  process.on('SIGINT', () => {
    // A task that someone else started is not this command's to cancel.
    if (deduplicated || Date.now() - interruptedAt > 1000) process.exit(130);
    if (interruptedAt < Infinity) return;
    interruptedAt = Date.now();
    process.stderr.write('\nCancelling the task; press Ctrl-C again to leave without waiting.\n');
    client.cancel(id).catch(() => undefined);
  });
  const record = options.json ? await client.wait(id) : await showProgress(client, submitted, process.stderr);
  if (options.json) printJson({ ...record, deduplicated });
  process.exitCode = record.status === 'completed' ? 0 : 1;
}

export async function run(instructions: string | undefined, options: RunOptions): Promise<void> {
  const request = await buildRequest(instructions, options);
  if (await hasServer()) return runOn(new Longhaul(), request, options);
  if (options.detach)
    throw new Error('--detach needs a server that stays up; start one with `longhaul dev`, or set LONGHAUL_URL.');

  if (!options.json) process.stderr.write('No server is running; starting the embedded one for this task.\n');
  const embedded = await (await import('../../dev/embedded.js')).startEmbedded({ anyPorts: true });
  try {
    await Promise.race([runOn(new Longhaul(embedded), request, options), embedded.running]);
  } finally {
    await embedded.stop();
  }
}
