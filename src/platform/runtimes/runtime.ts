import { randomUUID } from 'node:crypto';
import type { PodSettings } from '../../contract/api/pod-settings.js';
import type { Port, SecretKeyRef } from '../../contract/api/registry.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { AttemptRef, Observation } from '../../contract/workflow/progress.js';
import type { LogPiece } from '../../lib/log-window.js';

/** One attempt, and where it runs. */
export interface AttemptLocation extends AttemptRef {
  namespace?: string;
  /** The name of its pod, if that was made for a warm pool. */
  warmPod?: string;
}

export interface TimeLimits {
  timeoutSeconds: number;
  startTimeoutSeconds: number;
}

export interface LaunchSpec extends AttemptLocation, TimeLimits {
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
}

export interface ObservedAttempt extends AttemptLocation {
  usesRunner: boolean;
  observation: Observation;
  /** The same for every worker that sees this state, and different when the state comes back later. */
  version: string;
  /** It has been told to go, and needs no second telling. */
  isLeaving?: boolean;
  /** Present where the runtime's own deadline is later than it need be. */
  tighterDeadlineSeconds?: number;
}

/** A pod of a warm pool that no task has been assigned to. */
export interface ObservedWarmPod {
  name: string;
  namespace: string;
  observation: Observation;
}

export interface Runtime {
  /** Starts the attempt, or adopts it if an earlier call did. Throws a `StepError`. */
  launch(launch: LaunchSpec): Promise<void>;
  /** Makes a warm pod, launched this long ago with an empty task id, the pod of this attempt. */
  assign?(place: AttemptLocation & TimeLimits, ageSeconds: number): Promise<void>;
  listWarm?(): Promise<ObservedWarmPod[]>;
  /** Never rejects. */
  tightenDeadline?(sighting: ObservedAttempt): Promise<void>;
  /** Undefined when the runtime holds nothing of this attempt. */
  inspect(place: AttemptLocation): Promise<Observation | undefined>;
  /** Everything the attempt printed and will print, until it exits. Undefined if it never started. */
  openLog(place: AttemptLocation, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /** Like `openLog`, but from the last lines on. For a runtime that can serve a log more slowly than it is written. */
  openLogEnd?(place: AttemptLocation, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /**
   * Starts to read where the attempt's runner leaves its final report, in a way that outlasts `stop`. The function
   * returned gives those bytes once the runner has exited, and never rejects.
   */
  openReport(place: AttemptLocation, signal: AbortSignal): Promise<() => Promise<Buffer | undefined>>;
  /**
   * For a runtime whose `stop` also removes the log. Lets the agent end by itself for a while, then ends it as `stop`
   * would. Returns whether it has ended and its log stays.
   */
  halt?(place: AttemptLocation, timeoutMs: number, signal: AbortSignal): Promise<boolean>;
  /** Sends SIGTERM, then SIGKILL, and returns the last observation once no process of the attempt lives. */
  stop(place: AttemptLocation & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined>;
  /** Removes all that is left. `stop` may be skipped where the runner has said that the agent is gone. */
  remove(place: AttemptLocation, done: { stopped: boolean }): Promise<void>;
  /** Every attempt of this installation, as it is now. */
  list(): Promise<ObservedAttempt[]>;
  /** Reports changes until aborted. It may miss some. */
  watch(onObserved: (sighting: ObservedAttempt) => void, signal: AbortSignal): Promise<void>;
}

/** Lets the workflow's own deadline come first, so that the runtime's only acts when Longhaul is gone. */
export const DEADLINE_MARGIN_SECONDS = 5;

export function attemptName({ taskId, attempt }: AttemptRef): string {
  return `longhaul-${taskId}-${attempt}`;
}

export function newWarmPodName(): string {
  return `longhaul-warm-${randomUUID()}`;
}

export function isWarmPodName(name: string): boolean {
  return /^longhaul-warm-[0-9a-f-]{36}$/.test(name);
}

export function parseAttemptName(name: string): AttemptRef | undefined {
  const match = /^longhaul-([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})-(\d{1,9})$/.exec(name);
  return match ? { taskId: match[1] ?? '', attempt: Number(match[2]) } : undefined;
}

/** Only making room ends this wait. The other waits of its type pass by themselves. */
export class QuotaExceeded extends StepError {
  constructor(message: string, options: ErrorOptions) {
    super('QuotaFullError', message, options);
  }
}
