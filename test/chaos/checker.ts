// Judges a chaos run by what was seen from outside. It shares no code with the product.
import { lastWords, type LedgerEntry } from '../support/ledger.js';

export interface TaskEvidence {
  id: string;
  agent?: string;
  fate: string;
  /** What the harness did to it. */
  cancelled: boolean;
  terminated: boolean;
  disturbedAttempts: number[];
  /** The record each time it differed, from the first that showed an ending. */
  records: { status: string; reason: string; exit_code: number; attempt: number; attempts; error?: string }[];
  /** Temporal's word for its workflow. */
  workflow: string;
  log: string;
}

export interface Evidence {
  tasks: TaskEvidence[];
  ledger: LedgerEntry[];
  /** `all`, and each agent that has a cap of its own. */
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

/** An agent surely lived from its first entry to its last. */
function livesIn(ledger) {
  const lives = new Map();
  for (const [index, { agent, task, attempt }] of ledger.entries())
    lives.set(agent, { task, attempt, from: lives.get(agent)?.from ?? index, to: index });
  return [...lives.values()];
}

function mostAtOnce(lives) {
  return Math.max(0, ...lives.map(({ from }) => lives.filter((life) => life.from <= from && from <= life.to).length));
}

function lost({ tasks }: Evidence) {
  return tasks.filter(({ records }) => records.length === 0).map(({ id, fate }) => `${id} (to ${fate}) has no ending`);
}

function twoLiveAgents({ tasks, ledger }: Evidence) {
  const all = livesIn(ledger);
  return tasks.flatMap(({ id, disturbedAttempts }) => {
    const lives = all.filter(({ task }) => task === id);
    if (mostAtOnce(lives) > 1) return `${id} had two agents at once`;
    const undisturbed = lives.slice(0, -1).find(({ attempt }) => !disturbedAttempts.includes(attempt));
    return undisturbed ? `${id} got another agent, although nothing harmed attempt ${undisturbed.attempt}` : [];
  });
}

function isTrue(task: TaskEvidence, { reason, attempt, exit_code }, ledger) {
  if (reason === 'user_cancelled') return task.cancelled;
  if (reason === 'terminated') return task.terminated;
  if (reason === 'timeout') return task.fate === 'time out';
  if (LOSSES.includes(reason)) return task.disturbedAttempts.includes(attempt);
  const end = ledger.findLast((entry) => entry.event === 'end' && entry.task === task.id && entry.attempt === attempt);
  return end !== undefined && exit_code === end.code && reason === (end.code === 0 ? 'agent_done' : 'agent_failed');
}

function faultsOfEnding(task: TaskEvidence, ledger) {
  const [record, changed] = task.records;
  if (!record) return [];
  const { status, reason, attempt, attempts } = record;
  const workflows = [WORKFLOW_FOR[reason] ?? 'FAILED', 'RUNNING', ...(task.terminated ? ['TERMINATED'] : [])];
  // A deleted pod can take the end of its log with it.
  const needsLog = ['agent_done', 'agent_failed'].includes(reason) && !task.disturbedAttempts.includes(attempt);
  return [
    changed && `changed from ${JSON.stringify(record)} to ${JSON.stringify(changed)}`,
    status !== (STATUS_FOR[reason] ?? 'failed') && `is ${status} for the reason ${reason}`,
    ...[...attempts.filter((earlier) => earlier.attempt < attempt), record].map(
      (ending) =>
        !isTrue(task, ending, ledger) &&
        `ended attempt ${ending.attempt} as ${ending.reason}, which did not happen (${ending.error})`,
    ),
    !workflows.includes(task.workflow) && `ended as ${reason}, but its workflow is ${task.workflow}`,
    needsLog &&
      !task.log.includes(lastWords(task.id)) &&
      `has a log without its last words: ${JSON.stringify(task.log)}`,
  ].filter(Boolean);
}

function wrongEndings({ tasks, ledger }: Evidence) {
  return tasks.flatMap((task) => faultsOfEnding(task, ledger).map((fault) => `${task.id} ${fault}`));
}

function aboveTheCap({ tasks, ledger, caps }: Evidence) {
  const agentOf = new Map(tasks.map(({ id, agent }) => [id, agent]));
  return Object.entries(caps).flatMap(([name, cap]) => {
    const most = mostAtOnce(livesIn(ledger).filter(({ task }) => name === 'all' || agentOf.get(task) === name));
    return most > cap ? `${most} agents lived at once, where the cap for '${name}' is ${cap}` : [];
  });
}

function leftBehind({ tasks, leftovers }: Evidence) {
  return [...leftovers, ...tasks.filter(({ workflow }) => workflow === 'RUNNING').map(({ id }) => `workflow of ${id}`)];
}

/** Each rule's violations, in words. */
export function check(evidence: Evidence): Record<string, string[]> {
  return {
    lost: lost(evidence),
    'with two live agents': twoLiveAgents(evidence),
    'wrong or changed endings': wrongEndings(evidence),
    'above the cap': aboveTheCap(evidence),
    'left behind': leftBehind(evidence),
  };
}
