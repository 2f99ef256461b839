import type { Longhaul } from '../client/longhaul.js';
import type { Submission, TaskRecord } from '../contract/record.js';
import { isEnded } from '../contract/statuses.js';
import { describeStatus, printable } from './output.js';

const LOG_PATIENCE_MS = 30_000;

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
  const said = new Set<string>();
  const sayOnce = (key: string, text: string): void => {
    if (!said.has(key)) say(text);
    said.add(key);
  };
  // Steps are told from the record's facts, so none is skipped however quickly it passed.
  const tell = (record: TaskRecord): void => {
    if (record.brief_key) sayOnce('brief', '· dependencies resolved, brief stored');
    for (const { attempt, started_at, reason } of record.attempts) {
      const isLatest = attempt === record.attempt;
      if (!isLatest || started_at || record.status === 'provisioning')
        sayOnce(`launched ${attempt}`, `· agent launched${attempt > 1 ? `, attempt ${attempt}` : ''}`);
      if (started_at) sayOnce(`running ${attempt}`, '· running');
      if (reason && !isLatest) sayOnce(`ended ${attempt}`, `· attempt ${attempt} ended as ${reason}`);
    }
    if (record.message) sayOnce(record.message, `· ${record.message}`);
  };

  say(`Task ${id}: ${submitted.name}`);
  if (submitted.deduplicated) say('· an equal task exists, and is shown instead; --force runs it again');
  const stopLog = new AbortController();
  const printLog = async (): Promise<void> => {
    let first = true;
    for await (const bytes of client.streamLogs(id, { follow: true, signal: stopLog.signal })) {
      if (first) tell(await client.poll(id, 0));
      first = false;
      process.stdout.write(bytes);
      atLineStart = bytes.at(-1) === 0x0a;
    }
  };
  const logged = printLog().catch(() => say(`· the log broke off; \`longhaul logs ${id}\` has all of it`));

  let record: TaskRecord = submitted;
  for (let seconds = 0.2; !isEnded(record.status); seconds = Math.min(2, seconds * 1.5)) {
    tell(record);
    record = await client.poll(id, seconds);
  }
  const overdue = setTimeout(() => stopLog.abort(), LOG_PATIENCE_MS);
  await logged;
  clearTimeout(overdue);
  tell(record);
  const time = record.duration_seconds === null ? '' : ` after ${record.duration_seconds.toFixed(1)} s`;
  say(
    `${record.status === 'completed' ? '✓' : '✗'} ${describeStatus(record)}${time}${record.error ? `: ${record.error}` : ''}`,
  );
  return record;
}
