import { randomUUID } from 'node:crypto';
import type { Resources } from '../../contract/api/fields.js';
import type { PodSettings } from '../../contract/api/pod-settings.js';
import type { Port, SecretKeyRef } from '../../contract/api/registry.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { AttemptRef, Observation } from '../../contract/workflow/progress.js';
import type { LogPiece } from '../../lib/log-window.js';

/** One attempt, and where it runs. */
export interface AttemptLocation extends AttemptRef {
  namespace?: string;
  /** The name of its pod, if that came from a warm pool. */
  warmPod?: string;
}

/** A pod and its Secret share this name and namespace. */
export interface PodAddress {
  name: string;
  namespace: string;
}

export interface TimeLimits {
  timeoutSeconds: number;
  startTimeoutSeconds: number;
}

/** What to run and with what, for an attempt or a warm pod. The local runtime ignores the fields that need a pod. */
export interface PodTemplate {
  agent: string | null;
  namespace?: string;
  usesRunner: boolean;
  image?: string;
  /** Absent for the runner, and for an image's own entry point. */
  command?: string[];
  env: Record<string, string>;
  /** Variables that must not show in a pod's spec. */
  secretEnv: Record<string, string>;
  secretRefs: Record<string, SecretKeyRef>;
  resources: Resources;
  pod?: PodSettings;
  ports: Port[];
}

export interface LaunchSpec extends PodTemplate, AttemptRef, TimeLimits {}

/** A run of the runner that only tries the network. `id` is that of its diagnosis. */
export interface Probe extends Pick<PodTemplate, 'namespace' | 'image' | 'pod' | 'resources' | 'secretEnv'> {
  id: string;
}

export const PROBE_TIMEOUT_SECONDS = 120;

/** The steps of a pod's start, in epoch milliseconds, once they have happened. Frozen: it is stored as JSON. */
export interface PodTimes {
  scheduledAt?: number;
  runningAt?: number;
}

export interface ObservedAttempt extends AttemptLocation {
  usesRunner: boolean;
  observation: Observation;
  /** The same for every worker that sees this state, and different when the state comes back later. */
  version: string;
  /** Its deletion is under way, so it need not be deleted again. */
  isBeingDeleted?: boolean;
  /** Present where the runtime's own deadline is later than it need be. */
  tighterDeadlineSeconds?: number;
  /** Present for a pod that was created for this attempt. */
  podTimes?: PodTimes;
}

interface ObservedWarmPod extends PodAddress {
  observation: Observation;
}

/** Pods that start before they have a task. Once one is assigned, it is reached as that attempt's pod. */
export interface WarmPods {
  /** Creates the pod, or adopts it if an earlier call did. Throws a `StepError`. */
  create(name: string, template: PodTemplate): Promise<void>;
  /** Labels the pod as the attempt's and sets its deadline. `ageSeconds` is how long the pod waited for the attempt. */
  assign(pod: PodAddress, attempt: AttemptRef & TimeLimits, ageSeconds: number): Promise<void>;
  /** The warm pods of this installation that are not assigned. */
  list(): Promise<ObservedWarmPod[]>;
  remove(pod: PodAddress): Promise<void>;
}

/** Where agents run: local processes, or pods. */
export interface Runtime {
  /** Starts the attempt, or adopts it if an earlier call did. Throws a `StepError`. */
  launch(launch: LaunchSpec): Promise<void>;
  /** Applies the attempt's `tighterDeadlineSeconds`, if it has one. Never rejects. */
  tightenDeadline?(observed: ObservedAttempt): Promise<void>;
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
   * Ends the agent but keeps its log, for a runtime whose `stop` removes the log. The agent first gets `timeoutMs` to
   * exit by itself. Returns whether it has ended and its log is still there.
   */
  halt?(place: AttemptLocation, timeoutMs: number, signal: AbortSignal): Promise<boolean>;
  /** Sends SIGTERM, then SIGKILL, and returns the last observation once no process of the attempt lives. */
  stop(place: AttemptLocation & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined>;
  /** Removes all that is left. `stop` is not called for an attempt whose runner reported the exit. */
  remove(place: AttemptLocation, done: { wasStopCalled: boolean }): Promise<void>;
  /** Every attempt of this installation, as it is now. */
  list(): Promise<ObservedAttempt[]>;
  /** Reports changes until aborted. It may miss some. */
  watch(onObserved: (observed: ObservedAttempt) => void, signal: AbortSignal): Promise<void>;
  /** Runs a probe where and as an agent would run, removes it, and returns what it printed. */
  probe(probe: Probe, signal: AbortSignal): Promise<string>;
  /** Removes the probes with this id that a crash has left. */
  removeProbes?(id: string): Promise<void>;
  /** Throws if the worker lacks a right that the runtime uses. */
  requireRights?(): Promise<void>;
  /** Absent for a runtime that cannot have warm pools. */
  warmPods?: WarmPods;
}

/** Lets the workflow's own deadline come first, so that the runtime's only acts when Longhaul is gone. */
export const DEADLINE_MARGIN_SECONDS = 5;

/** Frozen: running pods and folders have these names. */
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

/** The namespace's quota is full until something leaves it. The other `QuotaFullError`s clear by themselves. */
export class QuotaExceeded extends StepError {
  constructor(message: string, options: ErrorOptions) {
    super('QuotaFullError', message, options);
  }
}
