import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describeError } from '../contract/errors.js';
import { agentReason, writeVerdict } from '../contract/exits.js';
import { LIMITS } from '../contract/limits.js';
import type { Ending } from '../contract/progress.js';
import { statusFor } from '../contract/statuses.js';
import { tailText, truncate } from '../contract/text.js';
import { Masker } from '../system/masking.js';
import { after } from '../system/timing.js';
import { AgentLog } from './agent-log.js';
import { TaskApi } from './api.js';
import type { RunnerEnvironment } from './environment.js';
import { EventLog } from './event-log.js';
import { persist } from './http.js';
import { runAgent, type Outcome } from './run-agent.js';
import { AttemptFailure, type Attempt, type Run } from './run.js';

/** Past the agent's own grace, the runner has a few seconds: first to save the work, and then to report. */
const SAVING_MS = 2500;
const LAST_WORDS_MS = 1500;
const TERMINATED = 143;

async function checkIn(attempt: Attempt): Promise<Run> {
  const { environment, api, log, terminated } = attempt;
  const { bytes, brief, plan } = await persist(
    () => api.fetchBrief(terminated),
    terminated,
    (words) => log.note(`Cannot get the brief through ${environment.apiUrl} yet (${words}); trying again.`),
  );
  if (typeof brief.instructions !== 'string') throw new Error("it has no 'instructions'");
  const home = homedir();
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
  const { ending, metadata } = outcome;
  const resultText = outcome.resultText && tailText(Buffer.from(outcome.resultText), LIMITS.resultTextBytes);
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
  const events = new EventLog(api, masker, log);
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
  // If the report fails, the verdict and the mirrored log speak for the attempt.
  await report(attempt, outcome, giveUp.signal).catch(() => undefined);

  if (!ending) return TERMINATED;
  return ending.reason === 'agent_done' ? 0 : ending.exitCode || 1;
}
