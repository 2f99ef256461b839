import type { Longhaul } from '../../client/longhaul.js';
import type { Submission, TaskRecord } from '../../contract/api/record.js';
import { isEnded } from '../../contract/api/statuses.js';
import { startAnswering } from './answering.js';
import { describeChanges, describePush, withoutColours } from './outcome.js';
import { describeStatus, printable, warningsOf } from './output.js';

const LOG_TIMEOUT_MS = 30_000;

/** What there is besides the log, and how to get it. */
async function whatItLeft(client: Longhaul, record: TaskRecord): Promise<string[]> {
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
  const say = (text: string): void => {
    steps.write(`${atLineStart ? '' : '\n'}${printable(text)}\n`);
    atLineStart = true;
  };
  const answering = startAnswering(client, id, process.stdin.isTTY === true, say);
  const said = new Set<string>();
  const sayOnce = (key: string, text: string): void => {
    if (!said.has(key)) say(text);
    said.add(key);
  };
  // Steps are told from the record's facts, so none is skipped however quickly it passed.
  const tell = (record: TaskRecord, { hasOutput = false } = {}): void => {
    if (record.brief_key) sayOnce('brief', '· dependencies resolved, brief stored');
    for (const { attempt, started_at, reason } of record.attempts) {
      const isLatest = attempt === record.attempt;
      // An agent's first output can come before its start is recorded.
      const hasRun = started_at || (hasOutput && record.attempt === 1 && !reason);
      if (!isLatest || hasRun || record.status === 'provisioning')
        sayOnce(`launched ${attempt}`, `· agent launched${attempt > 1 ? `, attempt ${attempt}` : ''}`);
      if (hasRun) sayOnce(`running ${attempt}`, '· running');
      if (reason && !isLatest) sayOnce(`ended ${attempt}`, `· attempt ${attempt} ended as ${reason}`);
    }
    if (record.question) answering.offer(record);
    else if (record.message) sayOnce(record.message, `· ${record.message}`);
  };

  say(`Task ${id}: ${submitted.name}`);
  if (submitted.deduplicated) say('· an equal task exists, and is shown instead; --force runs it again');
  const stopLog = new AbortController();
  const printLog = async (): Promise<void> => {
    let first = true;
    for await (const bytes of client.streamLogs(id, { follow: true, signal: stopLog.signal })) {
      if (first) tell(await client.poll(id, 0), { hasOutput: true });
      first = false;
      process.stdout.write(bytes);
      atLineStart = bytes.at(-1) === 0x0a;
    }
  };
  const logged = printLog().catch(() => say(`· the log broke off; \`longhaul logs ${id}\` has all of it`));

  let record: TaskRecord = submitted;
  for (let seconds = 0.2; !isEnded(record.status); seconds = Math.min(1, seconds * 1.5)) {
    tell(record);
    record = await client.poll(id, seconds);
  }
  answering.close();
  const overdue = setTimeout(() => stopLog.abort(), LOG_TIMEOUT_MS);
  await logged;
  clearTimeout(overdue);
  tell(record);
  const time = record.duration_seconds === null ? '' : ` after ${record.duration_seconds.toFixed(1)} s`;
  const warnings = warningsOf(record);
  const mark = record.status !== 'completed' ? '✗' : warnings.length > 0 ? '!' : '✓';
  say(`${mark} ${describeStatus(record)}${time}${record.error ? `: ${withoutColours(record.error)}` : ''}`);
  for (const warning of warnings) say(`! ${warning}`);
  for (const line of await whatItLeft(client, record)) say(`· ${line}`);
  return record;
}
