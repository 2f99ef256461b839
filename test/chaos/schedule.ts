import { createHash } from 'node:crypto';

export const CAPS = { all: 6, narrow: 2 };

/** A task that is not to succeed or fail never finishes by itself, so a lost cancel or deadline shows as a lost task. */
const FATES = [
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
/** No agent means a plain program. `narrow` is a shell agent with a cap of its own, and `pooled` one with a warm pool. */
const AGENTS = ['shell', 'narrow', 'pooled', 'pooled', undefined, undefined];
const STARTS = ['api', 'api', 'temporal'];
const FAULTS = [
  ...['worker', 'worker', 'both workers', 'api', 'both apis', 'temporal', 'postgres', 's3'].map(
    (part) => `kill ${part}`,
  ),
  'delete a pod',
  'delete a pod',
  'evict a pod',
  'evict a pod',
  'cancel a task',
];
const TASKS_PER_FAULT = 2;

/** Everything that a run will do, from its seed. How the steps overlap is left to the machine. */
export function makeSchedule(seed, taskCount) {
  let draws = 0;
  const hash = () => createHash('sha256').update(`${seed}/${draws++}`).digest('hex');
  const below = (limit) => parseInt(hash().slice(0, 8), 16) % limit;
  // Dealt like cards, so that even a short run has some of everything.
  const dealer = (cards) => {
    const deck = [];
    return () => {
      if (deck.length === 0) deck.push(...cards);
      return deck.splice(below(deck.length), 1)[0];
    };
  };
  const [fate, agent, start, fault] = [FATES, AGENTS, STARTS, FAULTS].map(dealer);

  return Array.from({ length: taskCount }, (_, index) => {
    const task = {
      id: hash().replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5'),
      fate: fate(),
      agent: agent(),
      start: start(),
      priority: 1 + below(5),
      beats: 1 + below(12),
      /** When a cancel or a terminate comes. */
      interrupt: { onceRunning: below(2) === 0, afterMs: below(2000) },
    };
    task.exitCode = task.fate === 'fail' ? 1 + below(100) : 0;
    const hasFault = (index + 1) % TASKS_PER_FAULT === 0;
    return {
      task,
      fault: hasFault ? { name: fault(), afterMs: below(3000), downMs: below(5000), pick: below(1000) } : undefined,
    };
  });
}
