import type { LogPiece } from '../contract/log-window.js';
import type { PodSettings } from '../contract/pod-settings.js';
import type { AttemptRef, Observation } from '../contract/progress.js';
import type { Port, SecretKeyRef } from '../contract/registry.js';

/** One attempt, and where it runs. */
export interface Place extends AttemptRef {
  namespace?: string;
}

export interface Launch extends Place {
  agent: string | null;
  usesRunner: boolean;
  image?: string;
  /** Absent for the runner, and for an image's own entry point. */
  command?: string[];
  env: Record<string, string>;
  /** Variables that must not show in a pod's spec. */
  secretEnv: Record<string, string>;
  secretRefs: Record<string, SecretKeyRef>;
  resources: { cpu?: string; memory?: string };
  pod?: PodSettings;
  ports: Port[];
  timeoutSeconds: number;
  startTimeoutSeconds: number;
}

export interface Sighting extends Place {
  usesRunner: boolean;
  observation: Observation;
  /** The same for every worker that sees this state, and different when the state comes back later. */
  version: string;
}

export interface Runtime {
  /** Starts the attempt, or adopts it if an earlier call did. Throws a `StepError`. */
  launch(launch: Launch): Promise<void>;
  /** Undefined when the runtime holds nothing of this attempt. */
  inspect(place: Place): Promise<Observation | undefined>;
  /** Everything the attempt printed and will print, until it exits. Undefined if it never started. */
  openLog(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /** Like `openLog`, but from the last lines on. For a runtime that can serve a log more slowly than it is written. */
  openLogEnd?(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /** Sends SIGTERM, then SIGKILL, and returns the last observation once no process of the attempt lives. */
  stop(place: Place & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined>;
  /** Removes all that is left. `stop` may be skipped where the runner has said that the agent is gone. */
  remove(place: Place, done: { stopped: boolean }): Promise<void>;
  /** Every attempt of this installation, as it is now. */
  list(): Promise<Sighting[]>;
  /** Reports changes until aborted. It may miss some. */
  watch(onSighting: (sighting: Sighting) => void, signal: AbortSignal): Promise<void>;
}

/** Lets the workflow's own deadline come first, so that the runtime's only acts when Longhaul is gone. */
export const DEADLINE_MARGIN_SECONDS = 5;

export function attemptName({ taskId, attempt }: AttemptRef): string {
  return `longhaul-${taskId}-${attempt}`;
}

export function parseAttemptName(name: string): AttemptRef | undefined {
  const match = /^longhaul-([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})-(\d{1,9})$/.exec(name);
  return match ? { taskId: match[1] ?? '', attempt: Number(match[2]) } : undefined;
}
