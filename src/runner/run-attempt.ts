import { writeFileSync } from 'node:fs';
import { agentReason, writeVerdict } from '../contract/exits.js';
import type { Ending } from '../contract/progress.js';
import { statusFor } from '../contract/statuses.js';
import { after } from '../system/timing.js';
import { AgentLog } from './agent-log.js';
import { TaskApi } from './api.js';
import type { RunnerEnvironment } from './environment.js';
import { persist } from './http.js';
import { runAgent, type Outcome } from './run-agent.js';

/** How long the runner keeps reporting once its time is up. It fits in its extra grace. */
const LAST_WORDS_MS = 3000;
const TERMINATED = 143;

function leaveVerdict(path: string | undefined, ending: Ending): void {
  try {
    if (path) writeFileSync(path, writeVerdict(ending));
  } catch {
    // Only the fallback is lost; the callback still reports.
  }
}

async function report(
  api: TaskApi,
  log: AgentLog,
  { ending, resultText }: Outcome,
  giveUp: AbortSignal,
): Promise<void> {
  giveUp.addEventListener('abort', () => log.shipper.abandon());
  const logComplete = await log.shipper.flush();
  const result = { result_text: resultText, reason: agentReason(ending?.reason), log_complete: logComplete };
  await persist(() => api.sendResult(result, giveUp), giveUp);
  if (!ending) return;
  const payload = {
    status: statusFor(ending.reason),
    exit_code: ending.exitCode,
    error_message: ending.error,
    completed_at: new Date(ending.finishedAt ?? Date.now()).toISOString(),
  };
  await persist(() => api.callBack(payload, giveUp), giveUp);
}

/** One attempt from check-in to callback. Returns the runner's exit code. */
export async function runAttempt(environment: RunnerEnvironment): Promise<number> {
  const terminated = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => terminated.abort());
  const api = new TaskApi(environment);
  const log = new AgentLog(api, environment.settings.log_limit_bytes);

  const outcome = await runAgent({ environment, api, log, terminated: terminated.signal });
  const { ending } = outcome;
  if (ending) leaveVerdict(environment.verdictFile, ending);

  const giveUp = new AbortController();
  const giveUpSoon = (): void => after(LAST_WORDS_MS, () => giveUp.abort());
  if (terminated.signal.aborted || ending?.reason === 'timeout') giveUpSoon();
  else terminated.signal.addEventListener('abort', giveUpSoon);
  // If the report fails, the verdict and the mirrored log speak for the attempt.
  await report(api, log, outcome, giveUp.signal).catch(() => undefined);

  if (!ending) return TERMINATED;
  return ending.reason === 'agent_done' ? 0 : ending.exitCode || 1;
}
