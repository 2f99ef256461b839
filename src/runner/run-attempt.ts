import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { LIMITS } from '../contract/api/limits.js';
import { statusFor } from '../contract/api/statuses.js';
import { agentReason, writeVerdict } from '../contract/runner/exits.js';
import type { Ending } from '../contract/workflow/progress.js';
import { describeError } from '../lib/errors.js';
import { Masker } from '../lib/masking.js';
import { tailText, truncate } from '../lib/text.js';
import { after } from '../lib/timing.js';
import { AgentLog } from './agent-log.js';
import { TaskApi } from './api.js';
import type { RunnerEnvironment } from './environment.js';
import { EventLog } from './event-log.js';
import { FallbackReport } from './fallback-report.js';
import { persist } from './http.js';
import { runAgent, type Outcome } from './run-agent.js';
import { AttemptFailure, type Attempt, type Run } from './run.js';

/** Past the agent's own grace, the runner has a few seconds: first to save the work, and then to report. */
const SAVING_MS = 2500;
const LAST_WORDS_MS = 1500;
/** An API that is up takes a report in less, and then nothing needs to be left with the runtime. */
const FALLBACK_DELAY_MS = 500;
const TERMINATED = 143;

async function checkIn(attempt: Attempt): Promise<Run> {
  const { environment, api, log, terminated } = attempt;
  const { bytes, brief, plan } = await persist(
    () => api.fetchBrief(terminated),
    terminated,
    (words) => log.note(`Cannot get the brief through ${environment.apiUrl} yet (${words}); trying again.`),
  );
  if (typeof brief.instructions !== 'string') throw new Error("it has no 'instructions'");
  const home = environment.agentEnv.HOME || homedir();
  const folder = join(home, '.longhaul');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'brief.json'), bytes);
  return { ...attempt, brief, plan, home, folder };
}

async function work(attempt: Attempt, onEnding: (ending: Ending) => void): Promise<Outcome> {
  const { environment, terminated, deadline } = attempt;
  try {
    const run = await checkIn(attempt).catch((error: unknown) => {
      throw new AttemptFailure('config_error', `The brief cannot be used: ${describeError(error)}`);
    });
    after(environment.settings.timeout_seconds * 1000, () => terminated.aborted || deadline.abort());
    return await runAgent(run, onEnding);
  } catch (error) {
    if (deadline.signal.aborted) return { ending: { reason: 'timeout' } };
    if (terminated.aborted) return {};
    if (error instanceof AttemptFailure) return { ending: { reason: error.reason, error: error.message } };
    return { ending: { reason: 'workspace_failed', error: `The workspace cannot be used: ${describeError(error)}` } };
  }
}

async function report({ api, log, events }: Attempt, outcome: Outcome, giveUp: AbortSignal): Promise<void> {
  const { ending, metadata, resultText } = outcome;
  giveUp.addEventListener('abort', () => log.shipper.abandon());
  if (ending)
    events.emit({ type: 'result', text: ending.error ?? resultText ?? '', is_error: ending.reason !== 'agent_done' });
  await Promise.all([events.flush(giveUp), log.shipper.flush()]);
  const result = {
    result_text: resultText,
    reason: agentReason(ending?.reason),
    log_complete: await log.shipper.flush(),
  };
  await persist(() => api.sendResult(result, giveUp), giveUp);
  if (!ending) return;
  const payload = {
    status: statusFor(ending.reason),
    exit_code: ending.exitCode,
    error_message: ending.error,
    result_metadata: metadata,
    completed_at: new Date(ending.finishedAt ?? Date.now()).toISOString(),
  };
  await persist(() => api.callBack(payload, giveUp), giveUp);
}

/** One attempt from check-in to callback. Returns the runner's exit code. */
export async function runAttempt(environment: RunnerEnvironment): Promise<number> {
  const { settings, verdictFile } = environment;
  const [terminated, deadline] = [new AbortController(), new AbortController()];
  const [savingEnds, giveUp] = [new AbortController(), new AbortController()];
  for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => terminated.abort());
  for (const { signal } of [terminated, deadline]) {
    signal.addEventListener('abort', () => {
      after(settings.stop_grace_seconds * 1000 + SAVING_MS, () => savingEnds.abort());
      after(settings.stop_grace_seconds * 1000 + SAVING_MS + LAST_WORDS_MS, () => giveUp.abort());
    });
  }
  const masker = new Masker(environment.secrets);
  const api = new TaskApi(environment);
  const log = new AgentLog(api, settings.log_limit_bytes, masker);
  const fallback = new FallbackReport(environment, log);
  const events = new EventLog(api, masker, log, (event) => fallback.note(event));
  const attempt = {
    environment,
    api,
    masker,
    log,
    events,
    terminated: terminated.signal,
    deadline,
    savingEnds: savingEnds.signal,
  };
  const leaveVerdict = (ending: Ending): void => {
    // The last call comes once the work is saved and pushed, which is part of the attempt.
    ending.finishedAt = Date.now();
    ending.error &&= truncate(masker.text(ending.error), LIMITS.errorCharacters);
    try {
      if (verdictFile) writeFileSync(verdictFile, writeVerdict(ending));
    } catch {
      // Only the fallback is lost; the callback still reports.
    }
  };

  const outcome = await work(attempt, leaveVerdict);
  const { ending } = outcome;
  if (ending) leaveVerdict(ending);
  outcome.resultText &&= tailText(Buffer.from(outcome.resultText), LIMITS.resultTextBytes);
  // If the report fails, the verdict, the fallback and the mirrored log speak for the attempt. The fallback is left
  // early, in case the runner is killed, and again at the end, in case the node has rotated the container's log.
  const leaveFallback = (): void =>
    fallback.leave({ result_text: outcome.resultText, result_metadata: outcome.metadata });
  const early = setTimeout(leaveFallback, FALLBACK_DELAY_MS);
  await report(attempt, outcome, giveUp.signal).catch(leaveFallback);
  clearTimeout(early);

  if (!ending) return TERMINATED;
  return ending.reason === 'agent_done' ? 0 : ending.exitCode || 1;
}
