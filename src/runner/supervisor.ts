// Does for a local agent what a kubelet does for a pod: stores its output and exit code, and stops it at its deadline.
// The supervisor is detached from the worker, and runs in the attempt's folder.
import { closeSync, readFileSync, renameSync } from 'node:fs';
import { RUN_FILES, type SupervisedExit, type SupervisorOrder } from '../contract/runner/supervision.js';
import { overwriteFile, reserveFile, syncPath } from '../lib/durable-files.js';
import { describeError, isOutOfSpace } from '../lib/errors.js';
import { claimFile, replaceFile } from '../lib/files.js';
import { identify } from '../lib/processes.js';
import { after, sleep } from '../lib/timing.js';
import { runProcess } from './processes/run-process.js';
import { OutputFiles } from './reporting/output-files.js';

const RETRY_MS = 500;

/** Tries a write at once, and again for as long as the disk is full. */
async function writeWhenRoom(write: () => void): Promise<void> {
  for (; ; await sleep(RETRY_MS)) {
    try {
      return write();
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
    }
  }
}

async function runAgent(spec: SupervisorOrder, output: OutputFiles, stop: AbortSignal): Promise<SupervisedExit> {
  // An agent whose ending is lost runs again, so the ending gets its room first.
  await writeWhenRoom(() => {
    reserveFile(RUN_FILES.heldExit);
    if (spec.usesRunner) reserveFile(RUN_FILES.verdict);
    syncPath('.');
  });
  const { exitCode, finishedAt, stopped } = await runProcess({
    ...spec,
    cwd: RUN_FILES.home,
    graceMs: spec.stopGraceSeconds * 1000,
    stop,
    stopsChildren: spec.usesRunner,
    onStart(root): void {
      const start = JSON.stringify({ ...root, at: Date.now() });
      // The agent is running by now, so it must be supervised even if this fails.
      writeWhenRoom(() => replaceFile(RUN_FILES.start, start)).catch(() => undefined);
      // Closing standard output signals to the worker that the agent has started.
      closeSync(1);
    },
    onOutput: (bytes) => output.add(bytes),
  });
  return { exitCode, finishedAt, ...(stopped && { stoppedBy: stop.reason as 'deadline' | 'signal' }) };
}

async function supervise(spec: SupervisorOrder, stop: AbortController): Promise<void> {
  after(spec.deadlineSeconds * 1000, () => stop.abort('deadline'));
  const output = new OutputFiles(spec.logLimitBytes);
  const exit = await runAgent(spec, output, stop.signal).catch((error: unknown) => ({
    startError: describeError(error),
  }));
  const flushed = output.flush(stop.signal);
  await writeWhenRoom(() => {
    overwriteFile(RUN_FILES.heldExit, JSON.stringify(exit));
    syncPath(RUN_FILES.heldExit);
  });
  await flushed;
  await writeWhenRoom(() => renameSync(RUN_FILES.heldExit, RUN_FILES.exit));
}

const stop = new AbortController();
process.on('SIGTERM', () => stop.abort('signal'));
// Without a handler, SIGUSR1 opens Node's debugger.
process.on('SIGUSR1', () => undefined);
const spec = JSON.parse(readFileSync(0, 'utf8')) as SupervisorOrder;
// A launch that runs twice starts two supervisors. Only the one that creates the claim file starts the agent.
if (claimFile(RUN_FILES.claim, JSON.stringify({ ...identify(process.pid), usesRunner: spec.usesRunner }))) {
  void supervise(spec, stop).then(() => process.exit(0));
}
