import { LIMITS } from '../contract/api/limits.js';
import type { AgentEvent } from '../contract/runner/events.js';
import { encodeReport, REPORT_TO_OUTPUT, reportMarker, type FinalReport } from '../contract/runner/final-report.js';
import { replaceFile } from '../lib/files.js';
import { sha256 } from '../lib/hashing.js';
import { truncate } from '../lib/text.js';
import type { AgentLog } from './agent-log.js';
import type { RunnerEnvironment } from './environment.js';

/** Of each of these, the last one tells how the attempt ended. */
const OUTCOME_EVENTS = ['model', 'setup', 'verify', 'usage', 'workspace', 'result'];

/** Gathers what the record needs of an attempt, to leave it with the runtime if the API does not take it. */
export class FallbackReport {
  private events: AgentEvent[] = [];
  private warnings = 0;

  constructor(
    private readonly environment: RunnerEnvironment,
    private readonly log: AgentLog,
  ) {}

  /** Takes an event that is masked already. */
  note(event: AgentEvent): void {
    if (OUTCOME_EVENTS.includes(event.type)) {
      this.events = [...this.events.filter(({ type }) => type !== event.type), event];
      // One past the limit, so that the record says that there were more.
    } else if (event.type === 'warning' && this.warnings++ <= LIMITS.warnings) {
      this.events.push({ ...event, text: truncate(event.text, LIMITS.warningCharacters) });
    }
  }

  leave(result: Pick<FinalReport, 'result_text' | 'result_metadata'>): void {
    const { reportFile, token } = this.environment;
    if (!reportFile || this.events.length === 0) return;
    const line = encodeReport(reportMarker(sha256(token)), {
      ...result,
      events: this.events,
      log_bytes: this.log.length,
    });
    if (reportFile === REPORT_TO_OUTPUT) return this.log.endMirrorWith(line);
    try {
      replaceFile(reportFile, line);
    } catch {
      // The worker warns of a report that it does not find.
    }
  }
}
