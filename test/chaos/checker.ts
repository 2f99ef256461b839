// Checks a chaos run against what was observed from outside. It shares no code with the product.
import { finalLogLine, type Heartbeat } from '../support/heartbeats.js';

interface TaskEvidence {
  id: string;
  agent?: string;
  outcome: string;
  /** What the harness did to the task. */
  cancelled: boolean;
  terminated: boolean;
  disturbedAttempts: number[];
  /** Each distinct version of the record, starting with the first that showed an ending. */
  records: { status: string; reason: string; exit_code: number; attempt: number; attempts; error?: string }[];
  /** The status of the task's workflow in Temporal. */
  workflow: string;
  log: string;
}

export interface Evidence {
  tasks: TaskEvidence[];
  heartbeats: Heartbeat[];
  /** Concurrency limits: `all` for the installation, and one for each agent that has its own. */
  caps: Record<string, number>;
  leftovers: string[];
}

const STATUS_FOR = {
  agent_done: 'completed',
  timeout: 'timed_out',
  user_cancelled: 'cancelled',
  terminated: 'cancelled',
};
const WORKFLOW_FOR = { agent_done: 'COMPLETED', user_cancelled: 'CANCELLED', terminated: 'TERMINATED' };
const LOSSES = ['evicted', 'agent_lost'];

/** An agent process was certainly alive from its first heartbeat to its last. */
function lifetimesIn(heartbeats) {
  const lifetimes = new Map();
  for (const [index, { agent, task, attempt }] of heartbeats.entries())
    lifetimes.set(agent, { task, attempt, from: lifetimes.get(agent)?.from ?? index, to: index });
  return [...lifetimes.values()];
}

function peakConcurrency(lifetimes) {
  return Math.max(
    0,
    ...lifetimes.map(({ from }) => lifetimes.filter((lifetime) => lifetime.from <= from && from <= lifetime.to).length),
  );
}

function lost({ tasks }: Evidence) {
  return tasks
    .filter(({ records }) => records.length === 0)
    .map(({ id, outcome }) => `${id} (to ${outcome}) has no ending`);
}

function twoLiveAgents({ tasks, heartbeats }: Evidence) {
  const all = lifetimesIn(heartbeats);
  return tasks.flatMap(({ id, disturbedAttempts }) => {
    const lifetimes = all.filter(({ task }) => task === id);
    if (peakConcurrency(lifetimes) > 1) return `${id} had two agents at once`;
    const undisturbed = lifetimes.slice(0, -1).find(({ attempt }) => !disturbedAttempts.includes(attempt));
    return undisturbed ? `${id} got another agent, although nothing harmed attempt ${undisturbed.attempt}` : [];
  });
}

function matchesEvidence(task: TaskEvidence, { reason, attempt, exit_code }, heartbeats) {
  if (reason === 'user_cancelled') return task.cancelled;
  if (reason === 'terminated') return task.terminated;
  if (reason === 'timeout') return task.outcome === 'time out';
  if (LOSSES.includes(reason)) return task.disturbedAttempts.includes(attempt);
  const end = heartbeats.findLast(
    (entry) => entry.event === 'end' && entry.task === task.id && entry.attempt === attempt,
  );
  return end !== undefined && exit_code === end.code && reason === (end.code === 0 ? 'agent_done' : 'agent_failed');
}

function endingViolations(task: TaskEvidence, heartbeats) {
  const [record, changed] = task.records;
  if (!record) return [];
  const { status, reason, attempt, attempts } = record;
  const workflows = [WORKFLOW_FOR[reason] ?? 'FAILED', 'RUNNING', ...(task.terminated ? ['TERMINATED'] : [])];
  // The end of the log can be lost when a pod is deleted.
  const needsLog = ['agent_done', 'agent_failed'].includes(reason) && !task.disturbedAttempts.includes(attempt);
  return [
    changed && `changed from ${JSON.stringify(record)} to ${JSON.stringify(changed)}`,
    status !== (STATUS_FOR[reason] ?? 'failed') && `is ${status} for the reason ${reason}`,
    ...[...attempts.filter((earlier) => earlier.attempt < attempt), record].map(
      (ending) =>
        !matchesEvidence(task, ending, heartbeats) &&
        `ended attempt ${ending.attempt} as ${ending.reason}, which did not happen (${ending.error})`,
    ),
    !workflows.includes(task.workflow) && `ended as ${reason}, but its workflow is ${task.workflow}`,
    needsLog &&
      !task.log.includes(finalLogLine(task.id)) &&
      `has a log without its last words: ${JSON.stringify(task.log)}`,
  ].filter(Boolean);
}

function wrongEndings({ tasks, heartbeats }: Evidence) {
  return tasks.flatMap((task) => endingViolations(task, heartbeats).map((violation) => `${task.id} ${violation}`));
}

function aboveTheCap({ tasks, heartbeats, caps }: Evidence) {
  const agentOf = new Map(tasks.map(({ id, agent }) => [id, agent]));
  return Object.entries(caps).flatMap(([name, cap]) => {
    const peak = peakConcurrency(
      lifetimesIn(heartbeats).filter(({ task }) => name === 'all' || agentOf.get(task) === name),
    );
    return peak > cap ? `${peak} agents lived at once, where the cap for '${name}' is ${cap}` : [];
  });
}

function leftBehind({ tasks, leftovers }: Evidence) {
  return [...leftovers, ...tasks.filter(({ workflow }) => workflow === 'RUNNING').map(({ id }) => `workflow of ${id}`)];
}

/** Returns the violations of each rule, as messages. */
export function check(evidence: Evidence): Record<string, string[]> {
  return {
    lost: lost(evidence),
    'with two live agents': twoLiveAgents(evidence),
    'wrong or changed endings': wrongEndings(evidence),
    'above the cap': aboveTheCap(evidence),
    'left behind': leftBehind(evidence),
  };
}
