import { execFile, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { finished } from 'node:stream/promises';
import { promisify } from 'node:util';
import { underCarriers } from '../../../contract/runner/agent-variables.js';
import { ATTEMPT_VARIABLE, VERDICT_FILE_VARIABLE } from '../../../contract/runner/brief.js';
import { REPORT_FILE_VARIABLE } from '../../../contract/runner/final-report.js';
import { NETWORK_PROBE_FLAG } from '../../../contract/runner/network-probe.js';
import { WORKTREE_VARIABLE } from '../../../contract/runner/run-plan.js';
import { RUN_FILES, type SupervisorOrder } from '../../../contract/runner/supervision.js';
import { StepError } from '../../../contract/workflow/errors.js';
import type { Observation } from '../../../contract/workflow/progress.js';
import { syncParents } from '../../../lib/durable-files.js';
import { describeError, errorCode } from '../../../lib/errors.js';
import { claimFile } from '../../../lib/files.js';
import { sha256 } from '../../../lib/hashing.js';
import type { LogPiece } from '../../../lib/log-window.js';
import { endTree } from '../../../lib/process-tree.js';
import { isAlive, NO_PROCESS, signalProcess } from '../../../lib/processes.js';
import { withoutOverridden } from '../../../lib/proxy.js';
import { sleep } from '../../../lib/timing.js';
import { DATA_FILES } from '../../config/data-dir.js';
import { packageFile } from '../../config/package-files.js';
import {
  attemptName,
  DEADLINE_MARGIN_SECONDS,
  parseAttemptName,
  PROBE_TIMEOUT_SECONDS,
  type AttemptLocation,
  type LaunchSpec,
  type ObservedAttempt,
  type Probe,
  type Runtime,
} from '../runtime.js';
import { RunFolder } from './run-folder.js';

interface LocalOptions {
  root: string;
  stopGraceSeconds: number;
  logLimitBytes: number;
  proxyVariables?: Record<string, string>;
}

/** Agents as detached processes, each with its own folder and HOME. It is no sandbox. */
export class LocalRuntime implements Runtime {
  private readonly watchers = new Set<(observed: ObservedAttempt) => void>();

  constructor(private readonly options: LocalOptions) {}

  async launch(launch: LaunchSpec): Promise<void> {
    const folder = this.folderOf(launch);
    if (folder.claim()) return;
    try {
      await mkdir(join(folder.path, RUN_FILES.home, 'tmp'), { recursive: true, mode: 0o700 });
      // If a power cut took the folder and its claim, the same attempt would be launched again.
      await syncParents(folder.path, dirname(this.options.root));
      const supervisor = spawn(process.execPath, [packageFile('dist/supervisor.mjs')], {
        cwd: folder.path,
        env: {},
        detached: true,
        stdio: ['pipe', 'pipe', 'ignore'],
      });
      supervisor.unref();
      supervisor
        .on('error', (error) => supervisor.stdout?.destroy(error))
        .on('exit', () => this.notifyWatchers(launch));
      supervisor.stdin.on('error', () => undefined).end(JSON.stringify(this.orderFor(launch)));
      await finished(supervisor.stdout.resume());
      if (!folder.claim()) throw new Error('its supervisor ended at once');
    } catch (cause) {
      throw new StepError('RuntimeUnavailableError', `The local agent cannot start: ${describeError(cause)}`, {
        cause,
      });
    }
    this.notifyWatchers(launch);
  }

  async probe({ secretEnv }: Probe, signal: AbortSignal): Promise<string> {
    const options = {
      env: { ...this.options.proxyVariables, ...secretEnv },
      timeout: PROBE_TIMEOUT_SECONDS * 1000,
      signal,
    };
    const args = [packageFile('dist/runner.mjs'), NETWORK_PROBE_FLAG];
    return (await promisify(execFile)(process.execPath, args, options)).stdout;
  }

  async inspect(place: AttemptLocation): Promise<Observation | undefined> {
    return this.folderOf(place).observe();
  }

  async openLog(place: AttemptLocation, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined> {
    const folder = this.folderOf(place);
    return folder.claim() && folder.followOutput(signal);
  }

  async openReport(place: AttemptLocation): Promise<() => Promise<Buffer | undefined>> {
    return () => this.folderOf(place).readReport();
  }

  async stop(place: AttemptLocation, signal: AbortSignal): Promise<Observation | undefined> {
    const folder = this.folderOf(place);
    if (!existsSync(folder.path)) return undefined;
    // Writing the claim file first keeps a supervisor that is still starting from running anything.
    const claim = folder.claim();
    if (!claim && claimFile(join(folder.path, RUN_FILES.claim), JSON.stringify(NO_PROCESS))) return undefined;
    const supervisor = claim ?? folder.claim();
    if (supervisor && isAlive(supervisor)) signalProcess(supervisor.pid, 'SIGTERM');
    while (folder.isSupervised()) {
      signal.throwIfAborted();
      await sleep(20);
    }
    // A supervisor that was killed left its agent behind.
    if (!existsSync(join(folder.path, RUN_FILES.exit))) {
      await endTree({ root: folder.start(), mark: this.markOf(place) }, this.options.stopGraceSeconds * 1000);
    }
    return folder.observe();
  }

  async remove(place: AttemptLocation, { wasStopCalled }: { wasStopCalled: boolean }): Promise<void> {
    if (!wasStopCalled) await this.stop(place, AbortSignal.timeout(60_000));
    const { path } = this.folderOf(place);
    const removeAll = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
    await removeAll().catch(async (error: unknown) => {
      if (errorCode(error) !== 'EACCES') throw error;
      // Some tools, such as Go, leave read-only folders.
      await promisify(execFile)('chmod', ['-R', 'u+rwX', path]);
      await removeAll();
    });
  }

  async list(): Promise<ObservedAttempt[]> {
    await mkdir(this.options.root, { recursive: true, mode: 0o700 });
    const places = (await readdir(this.options.root)).flatMap((name) => parseAttemptName(name) ?? []);
    return places.flatMap((place) => this.observe(place) ?? []);
  }

  /** This worker's own children are reported as they change. Those of an earlier worker are found by polling. */
  async watch(onObserved: (observed: ObservedAttempt) => void, signal: AbortSignal): Promise<void> {
    this.watchers.add(onObserved);
    while (!signal.aborted) {
      for (const observed of await this.list().catch(() => [])) onObserved(observed);
      await sleep(1000, signal);
    }
    this.watchers.delete(onObserved);
  }

  private notifyWatchers(place: AttemptLocation): void {
    const observed = this.observe(place);
    if (observed) for (const watcher of this.watchers) watcher(observed);
  }

  private observe({ taskId, attempt }: AttemptLocation): ObservedAttempt | undefined {
    const folder = this.folderOf({ taskId, attempt });
    const observation = folder.observe();
    const usesRunner = folder.claim()?.usesRunner ?? false;
    return observation && { taskId, attempt, usesRunner, observation, version: observation.state };
  }

  private orderFor(launch: LaunchSpec): SupervisorOrder {
    const { usesRunner, timeoutSeconds, startTimeoutSeconds } = launch;
    const { path } = this.folderOf(launch);
    const home = join(path, RUN_FILES.home);
    const variables = { ...launch.env, ...launch.secretEnv };
    const given = usesRunner ? underCarriers(variables) : variables;
    return {
      command: launch.command ?? [process.execPath, packageFile('dist/runner.mjs')],
      env: {
        // Nothing else of the worker's environment reaches an agent.
        PATH: process.env.PATH ?? '/usr/local/bin:/usr/bin:/bin',
        HOME: home,
        TMPDIR: join(home, 'tmp'),
        LANG: 'C.UTF-8',
        ...withoutOverridden(this.options.proxyVariables ?? {}, given),
        ...given,
        [ATTEMPT_VARIABLE]: this.markValue(launch),
        ...(usesRunner && {
          // The runner writes the agent's settings into HOME, so no service or secret may point it at a user's own.
          HOME: home,
          [VERDICT_FILE_VARIABLE]: join(path, RUN_FILES.verdict),
          [REPORT_FILE_VARIABLE]: join(path, RUN_FILES.report),
          [WORKTREE_VARIABLE]: join(this.options.root, '..', DATA_FILES.worktrees, attemptName(launch)),
        }),
      },
      mark: this.markOf(launch),
      usesRunner,
      deadlineSeconds: timeoutSeconds + (usesRunner ? startTimeoutSeconds : 0) + DEADLINE_MARGIN_SECONDS,
      stopGraceSeconds: this.options.stopGraceSeconds,
      logLimitBytes: this.options.logLimitBytes,
    };
  }

  // Callers choose task ids, so two installations on one machine may share one. The folder's path is unique.
  private markValue(place: AttemptLocation): string {
    return sha256(this.folderOf(place).path).slice(0, 32);
  }

  private markOf(place: AttemptLocation): string {
    return `${ATTEMPT_VARIABLE}=${this.markValue(place)}`;
  }

  private folderOf(place: AttemptLocation): RunFolder {
    return new RunFolder(join(this.options.root, attemptName(place)));
  }
}
