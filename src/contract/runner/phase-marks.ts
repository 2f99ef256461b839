// How a runner tells when each of its phases began. The marks travel in a header of its batches of events: that costs
// no request of its own, and an older API ignores it.

export const PHASES_HEADER = 'longhaul-phases';
export const MAX_PHASE_MARKS = 128;

/** `run` stands for work that is not divided further, and `end` closes the last phase. */
const RUNNER_PHASES = ['start', 'clone', 'setup', 'agent', 'verify', 'upload', 'push', 'run', 'end'] as const;

export type RunnerPhase = (typeof RUNNER_PHASES)[number];

/** A phase and its start, in epoch milliseconds on the API's clock. Frozen: it is stored as JSON. */
export type PhaseMark = [phase: RunnerPhase, at: number];

export function encodePhaseMarks(marks: PhaseMark[]): string {
  return marks.map(([phase, at]) => `${phase}=${at}`).join();
}

/** Undefined unless the whole value is well formed. A phase that only a newer runner knows counts as `run`. */
export function decodePhaseMarks(value: unknown): PhaseMark[] | undefined {
  const items = typeof value === 'string' ? value.split(',', MAX_PHASE_MARKS + 1) : [];
  if (items.length === 0 || items.length > MAX_PHASE_MARKS) return undefined;
  const marks: PhaseMark[] = [];
  for (const item of items) {
    const [, name, at] = /^([a-z_]{1,20})=(\d{1,15})$/.exec(item) ?? [];
    if (!name) return undefined;
    marks.push([RUNNER_PHASES.find((phase) => phase === name) ?? 'run', Number(at)]);
  }
  return marks;
}
