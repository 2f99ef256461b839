// The runner reports through the API. In case that fails, it leaves the runtime three things for the worker to collect:
// the verdict file, the fallback report and the mirrored log.
import { LIMITS } from '../../contract/api/limits.js';
import { statusFor } from '../../contract/api/statuses.js';
import { agentReason } from '../../contract/runner/agent-reasons.js';
import { writeVerdict } from '../../contract/runner/exits.js';
import { REPORT_TO_OUTPUT } from '../../contract/runner/final-report.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { overwriteFile, syncPath } from '../../lib/durable-files.js';
import { tailText, truncate } from '../../lib/text.js';
import { withRetries } from '../api/retry.js';
import type { RunnerContext } from '../attempt/attempt.js';
import type { Outcome } from '../attempt/outcome.js';

/** A healthy API accepts the outcome in less time than this, and then no fallback report is needed. */
const FALLBACK_DELAY_MS = 500;

/** Writes the verdict file. Returns the ending as written: with the current time, and its error masked and truncated. */
export function saveVerdict({ environment, masker }: RunnerContext, ending: Ending): Ending {
  const error = ending.error && truncate(masker.text(ending.error), LIMITS.errorCharacters);
  const saved = { ...ending, error, finishedAt: Date.now() };
  const { verdictFile, reportFile } = environment;
  try {
    if (verdictFile) overwriteFile(verdictFile, writeVerdict(saved));
    // A local attempt's folder outlasts a power cut. A pod does not, so there a sync would only cost time.
    if (verdictFile && reportFile !== REPORT_TO_OUTPUT) syncPath(verdictFile);
  } catch {
    // The callback still reports the ending.
  }
  return saved;
}

/** Sends the remaining events and log, then the result, and last the callback, which ends the task. */
async function sendOutcome({ api, log, events, reportDeadline }: RunnerContext, outcome: Outcome): Promise<void> {
  const { ending, metadata, resultText } = outcome;
  reportDeadline.addEventListener('abort', () => log.shipper.abandon());
  if (ending)
    events.emit({ type: 'result', text: ending.error ?? resultText ?? '', is_error: ending.reason !== 'agent_done' });
  await Promise.all([events.flush(reportDeadline), log.shipper.flush()]);
  const result = {
    result_text: resultText,
    reason: agentReason(ending?.reason),
    // Sending the events may have added to the log.
    log_complete: await log.shipper.flush(),
  };
  await withRetries(() => api.sendResult(result, reportDeadline), reportDeadline);
  if (!ending) return;
  const payload = {
    status: statusFor(ending.reason),
    exit_code: ending.exitCode,
    error_message: ending.error,
    result_metadata: metadata,
    completed_at: new Date(ending.finishedAt ?? Date.now()).toISOString(),
  };
  await withRetries(() => api.callBack(payload, reportDeadline), reportDeadline);
}

export async function reportOutcome(context: RunnerContext, outcome: Outcome): Promise<void> {
  const { metadata } = outcome;
  context.phases.end();
  const ending = outcome.ending && saveVerdict(context, outcome.ending);
  const resultText = outcome.resultText && tailText(Buffer.from(outcome.resultText), LIMITS.resultTextBytes);
  // The fallback is written early, in case the runner is killed, and again on giving up, in case the node has rotated
  // the container's log since.
  const writeFallback = (): void =>
    context.fallbackReport.write({
      result_text: resultText,
      result_metadata: metadata,
      phases: context.phases.encode(),
    });
  const timer = setTimeout(writeFallback, FALLBACK_DELAY_MS);
  await sendOutcome(context, { ending, resultText, metadata }).catch(writeFallback);
  clearTimeout(timer);
}
