import type { Brief } from '../../contract/runner/brief.js';
import type { RunPlan } from '../../contract/runner/run-plan.js';
import { Masker } from '../../lib/masking.js';
import { TaskApi } from '../api/task-api.js';
import { AgentLog } from '../reporting/agent-log.js';
import { EventLog } from '../reporting/event-log.js';
import { FallbackReport } from '../reporting/fallback-report.js';
import { PhaseLog } from '../reporting/phase-log.js';
import type { RunnerEnvironment } from './environment.js';
import { createStopSignals, type StopSignals } from './stop-signals.js';

/** What the runner has before it checks in, which is enough to report a failure. */
export interface RunnerContext extends StopSignals {
  environment: RunnerEnvironment;
  api: TaskApi;
  masker: Masker;
  log: AgentLog;
  events: EventLog;
  phases: PhaseLog;
  fallbackReport: FallbackReport;
}

/** An attempt that has checked in, and so knows its task. */
export interface Attempt extends RunnerContext {
  brief: Partial<Brief>;
  plan: RunPlan;
  home: string;
  /** `~/.longhaul`, for the runner's own files. */
  folder: string;
}

export function createContext(environment: RunnerEnvironment): RunnerContext {
  const { settings, secrets } = environment;
  const signals = createStopSignals(settings.stop_grace_seconds * 1000);
  const masker = new Masker(secrets);
  const api = new TaskApi(environment);
  const log = new AgentLog(api, settings.log_limit_bytes, masker);
  const fallbackReport = new FallbackReport(environment, log);
  const phases = new PhaseLog();
  const events = new EventLog(api, masker, log, phases, (event) => fallbackReport.record(event));
  return { ...signals, environment, api, masker, log, events, phases, fallbackReport };
}
