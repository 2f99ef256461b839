// Does for a local agent what a kubelet does for a pod: keeps its output and exit code, and ends it at its deadline.
// It is detached from the worker, and runs in the attempt's folder.
import { appendFileSync, closeSync, readFileSync } from 'node:fs';
import { RUN_FILES, type SupervisedExit, type SupervisorOrder } from '../contract/runner/supervision.js';
import { describeError } from '../lib/errors.js';
import { claimFile, replaceFile } from '../lib/files.js';
import { LogShipper } from '../lib/log-shipper.js';
import { endOf, logWindow, type LogPiece } from '../lib/log-window.js';
import { identify } from '../lib/processes.js';
import { after } from '../lib/timing.js';
import { runAgentProcess } from './agent-process.js';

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

async function supervise(order: SupervisorOrder, stop: AbortController): Promise<SupervisedExit> {
  after(order.deadlineSeconds * 1000, () => stop.abort('deadline'));
  const output = outputFiles(order.logLimitBytes);
  let offset = 0;
  const { exitCode, finishedAt, stopped } = await runAgentProcess({
    ...order,
    cwd: RUN_FILES.home,
    graceMs: order.stopGraceSeconds * 1000,
    stop: stop.signal,
    stopsChildren: order.usesRunner,
    onStart(root): void {
      replaceFile(RUN_FILES.start, JSON.stringify({ ...root, at: Date.now() }));
      // The end of this stream tells the worker that the launch is done.
      closeSync(1);
    },
    onOutput(bytes): void {
      output.add({ offset, bytes });
      offset += bytes.length;
    },
  });
  after(5000, () => output.abandon());
  await output.flush();
  return { exitCode, finishedAt, ...(stopped && { stoppedBy: stop.signal.reason as 'deadline' | 'signal' }) };
}

const stop = new AbortController();
process.on('SIGTERM', () => stop.abort('signal'));
process.on('SIGUSR1', () => undefined);
const order = JSON.parse(readFileSync(0, 'utf8')) as SupervisorOrder;
// A launch that ran twice started two supervisors; only one gets the claim.
if (claimFile(RUN_FILES.claim, JSON.stringify({ ...identify(process.pid), usesRunner: order.usesRunner }))) {
  void supervise(order, stop)
    .catch((error: unknown) => ({ startError: describeError(error) }))
    .then((exit) => {
      replaceFile(RUN_FILES.exit, JSON.stringify(exit));
      process.exit(0);
    });
}
