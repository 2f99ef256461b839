/** What a task's time can go to, in the usual order, each with its name for people. */
export const PHASE_LABELS = {
  queue: 'Queue',
  scheduling: 'Scheduling',
  pull: 'Pull',
  start: 'Start',
  clone: 'Clone',
  setup: 'Set-up',
  agent: 'Agent',
  verify: 'Verify',
  upload: 'Upload',
  push: 'Push',
  run: 'Run',
  parked: 'Parked',
} as const;

export type Phase = keyof typeof PHASE_LABELS;

export const PHASES = Object.keys(PHASE_LABELS) as Phase[];
