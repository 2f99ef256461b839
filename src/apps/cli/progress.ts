import type { Longhaul } from '../../client/longhaul.js';
import type { Submission, TaskRecord } from '../../contract/api/record.js';
import { isEnded } from '../../contract/api/statuses.js';
import { describeChanges, describePush } from './outcome.js';
import { describeStatus, printOutput, warningsOf } from './output.js';
import { startReplyPrompt } from './reply-prompt.js';
import { printable } from './safe-text.js';

const LOG_TIMEOUT_MS = 30_000;

/** Lines about what the task produced besides its log, with the commands that fetch it. */
async function describeResults(client: Longhaul, record: TaskRecord): Promise<string[]> {
  const { task_id: id, tokens_used, cost_usd, model, workspace, result_metadata: metadata } = record;
  const [files, hasPatch] = await Promise.all([
    client.files(id).catch(() => []),
    client.transport.send(`/api/v1/tasks/${id}/patch`, { method: 'HEAD' }).then(
      ({ headers }) => headers.get('content-length') !== '0',
      () => false,
    ),
  ]);
  const usage = [
    model,
    tokens_used !== null && `${tokens_used} tokens`,
    cost_usd !== null && `$${cost_usd.toFixed(4)}`,
  ];
  const changes = workspace && describeChanges(workspace);
  const push = workspace && describePush(workspace);
  return [
    metadata?.complete === false && `the agent says that the task is incomplete: ${String(metadata.message)}`,
    usage.filter(Boolean).join(', '),
    files.length > 0 && `${files.map(({ name }) => name).join(', ')}: longhaul files ${id} -o DIR`,
    workspace?.base_sha && `${workspace.repo} from ${workspace.base_sha.slice(0, 7)}; changes: ${changes ?? 'unknown'}`,
    push && `pushed ${push}`,
    hasPatch && `its changes: longhaul patch ${id} | git apply`,
  ].flatMap((line) => line || []);
}

/** Shows a task's steps on `steps` and its log on standard output, and returns its ended record. */
export async function showProgress(
  client: Longhaul,
  submitted: Submission,
  steps: NodeJS.WriteStream,
): Promise<TaskRecord> {
  const { task_id: id } = submitted;
  let atLineStart = true;
  const printStep = (text: string): void => {
    steps.write(`${atLineStart ? '' : '\n'}${printable(text).trimEnd()}\n`);
    atLineStart = true;
  };
  const replyPrompt = startReplyPrompt(client, id, process.stdin.isTTY === true, printStep);
  const printed = new Set<string>();
  const printOnce = (key: string, text: string): void => {
    if (!printed.has(key)) printStep(text);
    printed.add(key);
  };
  // Steps are derived from the record, not from the statuses seen, so a step that passed between two polls still shows.
  const printNewSteps = (record: TaskRecord, { hasOutput = false } = {}): void => {
    if (record.brief_key) printOnce('brief', '· dependencies resolved, brief stored');
    for (const [index, { attempt, started_at, reason, parked }] of record.attempts.entries()) {
      const again = record.attempts[index - 1]?.parked ? ' to continue after the answer' : `, attempt ${attempt}`;
      const isLatest = attempt === record.attempt;
      // An agent's first output can come before its start is recorded.
      const hasRun = started_at || (hasOutput && record.attempt === 1 && !reason);
      if (!isLatest || hasRun || record.status === 'provisioning')
        printOnce(`launched ${attempt}`, `· agent launched${attempt > 1 ? again : ''}`);
      if (hasRun) printOnce(`running ${attempt}`, '· running');
      if (parked) printOnce(`parked ${attempt}`, '· parked: it holds no slot until it is answered');
      if (reason && !isLatest) printOnce(`ended ${attempt}`, `· attempt ${attempt} ended as ${reason}`);
    }
    replyPrompt.show(record);
    if (record.message && !record.question) printOnce(record.message, `· ${record.message}`);
  };

  printStep(`Task ${id}: ${submitted.name}`);
  if (submitted.deduplicated) printStep('· an equal task exists, and is shown instead; --force runs it again');
  const stopLog = new AbortController();
  async function* readLog(): AsyncGenerator<Uint8Array> {
    let first = true;
    for await (const bytes of client.streamLogs(id, { follow: true, signal: stopLog.signal })) {
      if (first) printNewSteps(await client.poll(id, 0), { hasOutput: true });
      first = false;
      atLineStart = bytes.at(-1) === 0x0a;
      yield bytes;
    }
  }
  const logged = printOutput(readLog()).catch(() =>
    printStep(`· the log broke off; \`longhaul logs ${id}\` has all of it`),
  );

  let record: TaskRecord = submitted;
  for (let seconds = 0.2; !isEnded(record.status); seconds = Math.min(1, seconds * 1.5)) {
    printNewSteps(record);
    record = await client.poll(id, seconds);
  }
  replyPrompt.close();
  const overdue = setTimeout(() => stopLog.abort(), LOG_TIMEOUT_MS);
  await logged;
  clearTimeout(overdue);
  printNewSteps(record);
  const time = record.duration_seconds === null ? '' : ` after ${record.duration_seconds.toFixed(1)} s`;
  const warnings = warningsOf(record);
  const mark = record.status !== 'completed' ? '✗' : warnings.length > 0 ? '!' : '✓';
  printStep(`${mark} ${describeStatus(record)}${time}${record.error ? `: ${record.error}` : ''}`);
  for (const warning of warnings) printStep(`! ${warning}`);
  for (const line of await describeResults(client, record)) printStep(`· ${line}`);
  return record;
}
