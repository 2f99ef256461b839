import { randomUUID } from 'node:crypto';
import { StepError } from '../contract/errors.js';
import type { LogPiece } from '../contract/log-window.js';
import type { PodSettings } from '../contract/pod-settings.js';
import type { AttemptRef, Observation } from '../contract/progress.js';
import type { Port, SecretKeyRef } from '../contract/registry.js';

/** One attempt, and where it runs. */
export interface Place extends AttemptRef {
  namespace?: string;
  /** The name of its pod, if that was made for a warm pool. */
  warmPod?: string;
}

export interface TimeLimits {
  timeoutSeconds: number;
  startTimeoutSeconds: number;
}

export interface Launch extends Place, TimeLimits {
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

export interface Sighting extends Place {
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
export interface WarmPodSighting {
  name: string;
  namespace: string;
  observation: Observation;
}

export interface Runtime {
  /** Starts the attempt, or adopts it if an earlier call did. Throws a `StepError`. */
  launch(launch: Launch): Promise<void>;
  /** Makes a warm pod, launched this long ago with an empty task id, the pod of this attempt. */
  assign?(place: Place & TimeLimits, ageSeconds: number): Promise<void>;
  listWarm?(): Promise<WarmPodSighting[]>;
  /** Never rejects. */
  tightenDeadline?(sighting: Sighting): Promise<void>;
  /** Undefined when the runtime holds nothing of this attempt. */
  inspect(place: Place): Promise<Observation | undefined>;
  /** Everything the attempt printed and will print, until it exits. Undefined if it never started. */
  openLog(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /** Like `openLog`, but from the last lines on. For a runtime that can serve a log more slowly than it is written. */
  openLogEnd?(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined>;
  /**
   * Starts to read where the attempt's runner leaves its final report, in a way that outlasts `stop`. The function
   * returned gives those bytes once the runner has exited, and never rejects.
   */
  openReport(place: Place, signal: AbortSignal): Promise<() => Promise<Buffer | undefined>>;
  /**
   * For a runtime whose `stop` also removes the log. Lets the agent end by itself for a while, then ends it as `stop`
   * would. Returns whether it has ended and its log stays.
   */
  halt?(place: Place, patienceMs: number, signal: AbortSignal): Promise<boolean>;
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
