// Does for a local agent what a kubelet does for a pod: stores its output and exit code, and stops it at its deadline.
// The supervisor is detached from the worker, and runs in the attempt's folder.
import { appendFileSync, closeSync, readFileSync } from 'node:fs';
import { RUN_FILES, type SupervisedExit, type SupervisorOrder } from '../contract/runner/supervision.js';
import { describeError } from '../lib/errors.js';
import { claimFile, replaceFile } from '../lib/files.js';
import { LogShipper } from '../lib/log-shipper.js';
import { endOf, logWindow, type LogPiece } from '../lib/log-window.js';
import { identify } from '../lib/processes.js';
import { after } from '../lib/timing.js';
import { runProcess } from './processes/run-process.js';

const FLUSH_TIMEOUT_MS = 5000;

function outputFiles(limitBytes: number): LogShipper {
  const window = logWindow(limitBytes);
  let tail: LogPiece = { offset: 0, bytes: Buffer.alloc(0) };
  const write = (piece: LogPiece): void => {
    if (piece.offset < window.head) return appendFileSync(RUN_FILES.head, piece.bytes);
    const joined = endOf(tail) === piece.offset ? Buffer.concat([tail.bytes, piece.bytes]) : piece.bytes;
    const bytes = joined.subarray(-window.tail);
    tail = { offset: endOf(piece) - bytes.length, bytes };
    const header = Buffer.alloc(8);
    header.writeDoubleBE(tail.offset);
    replaceFile(RUN_FILES.tail, Buffer.concat([header, bytes]));
  };
  return new LogShipper(limitBytes, async (piece) => write(piece));
}

async function supervise(spec: SupervisorOrder, stop: AbortController): Promise<SupervisedExit> {
  after(spec.deadlineSeconds * 1000, () => stop.abort('deadline'));
  const output = outputFiles(spec.logLimitBytes);
  let offset = 0;
  const { exitCode, finishedAt, stopped } = await runProcess({
    ...spec,
    cwd: RUN_FILES.home,
    graceMs: spec.stopGraceSeconds * 1000,
    stop: stop.signal,
    stopsChildren: spec.usesRunner,
    onStart(root): void {
      replaceFile(RUN_FILES.start, JSON.stringify({ ...root, at: Date.now() }));
      // Closing standard output signals to the worker that the agent has started.
      closeSync(1);
    },
    onOutput(bytes): void {
      output.add({ offset, bytes });
      offset += bytes.length;
    },
  });
  after(FLUSH_TIMEOUT_MS, () => output.abandon());
  await output.flush();
  return { exitCode, finishedAt, ...(stopped && { stoppedBy: stop.signal.reason as 'deadline' | 'signal' }) };
}

const stop = new AbortController();
process.on('SIGTERM', () => stop.abort('signal'));
// Without a handler, SIGUSR1 opens Node's debugger.
process.on('SIGUSR1', () => undefined);
const spec = JSON.parse(readFileSync(0, 'utf8')) as SupervisorOrder;
// A launch that runs twice starts two supervisors. Only the one that creates the claim file starts the agent.
if (claimFile(RUN_FILES.claim, JSON.stringify({ ...identify(process.pid), usesRunner: spec.usesRunner }))) {
  void supervise(spec, stop)
    .catch((error: unknown) => ({ startError: describeError(error) }))
    .then((exit) => {
      replaceFile(RUN_FILES.exit, JSON.stringify(exit));
      process.exit(0);
    });
}
