import { createHash } from 'node:crypto';

export const capsFor = (slots) => ({ all: slots, narrow: Math.ceil(slots / 3) });

/** Only `succeed` and `fail` tasks finish by themselves, so a lost cancel or deadline shows up as a lost task. */
const OUTCOMES = [
  'succeed',
  'succeed',
  'succeed',
  'succeed',
  'succeed',
  'fail',
  'fail',
  'time out',
  'cancel',
  'terminate',
];
/** `undefined` is a plain program. `narrow` is a shell agent with its own cap, and `pooled` has a warm pool. */
const AGENTS = ['shell', 'narrow', 'pooled', 'pooled', undefined, undefined];
const STARTS = ['api', 'api', 'temporal'];
const FAULTS = [
  ...['worker', 'worker', 'both workers', 'api', 'both apis'].map((part) => `kill ${part}`),
  ...['temporal', "temporal's database", 'postgres', 'pgbouncer', 's3'].map((part) => `kill ${part}`),
  'delete a pod',
  'delete a pod',
  'evict a pod',
  'evict a pod',
  'cancel a task',
];

/** Derives a run's tasks and faults from its seed. How they overlap in time depends on the machine. */
export function makeSchedule(seed, taskCount, tasksPerFault = 2) {
  let draws = 0;
  const hash = () => createHash('sha256').update(`${seed}/${draws++}`).digest('hex');
  const below = (limit) => parseInt(hash().slice(0, 8), 16) % limit;
  // Samples without replacement, so that even a short run has every kind of task and fault.
  const sampler = (choices) => {
    const remaining = [];
    return () => {
      if (remaining.length === 0) remaining.push(...choices);
      return remaining.splice(below(remaining.length), 1)[0];
    };
  };
  const [outcome, agent, start, fault] = [OUTCOMES, AGENTS, STARTS, FAULTS].map(sampler);

  return Array.from({ length: taskCount }, (_, index) => {
    const task = {
      id: hash().replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5'),
      outcome: outcome(),
      agent: agent(),
      start: start(),
      priority: 1 + below(5),
      beats: 1 + below(12),
      /** When a cancel or a terminate comes. */
      interrupt: { onceRunning: below(2) === 0, afterMs: below(2000) },
    };
    task.exitCode = task.outcome === 'fail' ? 1 + below(100) : 0;
    const hasFault = (index + 1) % tasksPerFault === 0;
    return {
      task,
      fault: hasFault ? { name: fault(), afterMs: below(3000), downMs: below(5000), pick: below(1000) } : undefined,
    };
  });
}
