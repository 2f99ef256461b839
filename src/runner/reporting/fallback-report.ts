import { LIMITS } from '../../contract/api/limits.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { encodeReport, REPORT_TO_OUTPUT, reportMarker, type FinalReport } from '../../contract/runner/final-report.js';
import { replaceFile } from '../../lib/files.js';
import { sha256 } from '../../lib/hashing.js';
import { truncate } from '../../lib/text.js';
import type { RunnerEnvironment } from '../attempt/environment.js';
import type { AgentLog } from './agent-log.js';

/** The last event of each of these types describes how the attempt ended. */
const OUTCOME_EVENTS = ['model', 'setup', 'verify', 'usage', 'workspace', 'result'];

/** Collects what the task's record needs, so that it can be left with the runtime if the API cannot be reached. */
export class FallbackReport {
  private events: AgentEvent[] = [];
  private warnings = 0;

  constructor(
    private readonly environment: RunnerEnvironment,
    private readonly log: AgentLog,
  ) {}

  /** The caller must have masked the event. */
  record(event: AgentEvent): void {
    if (OUTCOME_EVENTS.includes(event.type)) {
      this.events = [...this.events.filter(({ type }) => type !== event.type), event];
    } else if (event.type === 'warning' && this.warnings++ <= LIMITS.warnings) {
      // One warning more than the limit is kept, so that the record can say that some were dropped.
      this.events.push({ ...event, text: truncate(event.text, LIMITS.warningCharacters) });
    }
  }

  write(result: Pick<FinalReport, 'result_text' | 'result_metadata' | 'phases'>): void {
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
      // The worker adds a warning when it finds no report.
    }
  }
}
