import type { SearchAttributePair } from '@temporalio/common';
import { setCurrentDetails, setHandler, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import { AWAITS_PERSON } from '../../src/contract/api/statuses.js';
import type { TaskPlan, WorkflowStatus } from '../../src/contract/workflow/progress.js';
import { AGENT_KEY, STATUS_KEY } from '../../src/contract/workflow/search-attributes.js';
import { asCode } from '../../src/lib/markdown.js';
import { needsInputSignal, statusQuery } from '../definitions.js';

const QUEUED: WorkflowStatus = {
  task_id: null,
  status: 'queued',
  reason: null,
  message: null,
  needs_input: false,
  attempt: 0,
};

function agentAttribute(agent: string | null): SearchAttributePair[] {
  return agent ? [{ key: AGENT_KEY, value: agent }] : [];
}

export function showNotYetAdmitted(): void {
  setHandler(statusQuery, () => QUEUED);
}

/** For a request that was refused, or whose task had already ended. */
export function showRecord(record: TaskRecord, useSearchAttributes: boolean | undefined): void {
  const { task_id, agent, status, reason, attempt, error } = record;
  setHandler(statusQuery, () => ({ ...QUEUED, task_id, status, reason, attempt }));
  if (useSearchAttributes) upsertSearchAttributes([{ key: STATUS_KEY, value: status }, ...agentAttribute(agent)]);
  setCurrentDetails(`**${status}** (${reason}): ${asCode(error ?? `the result of task ${task_id}`)}`);
}

/** The search attributes that a workflow was started with need no upsert. Frozen: saved histories depend on the condition. */
function statusIndexedAtStart(plan: TaskPlan): string | undefined {
  const given = workflowInfo().typedSearchAttributes;
  return plan.launchesLocally && (given.get(AGENT_KEY) ?? null) === plan.agent ? given.get(STATUS_KEY) : undefined;
}

/** What Temporal shows of an admitted task: the `status` query, the UI's details and the search attributes. */
export class StatusView {
  private current: WorkflowStatus;
  private isAsking = false;
  private indexedStatus: string | undefined;

  constructor(private readonly plan: TaskPlan) {
    this.indexedStatus = statusIndexedAtStart(plan);
    this.current = { ...QUEUED, task_id: plan.taskId };
    setHandler(statusQuery, () => this.shown);
    this.show({});
    setHandler(needsInputSignal, (needsInput) => {
      this.isAsking = needsInput === true;
      this.show({});
    });
  }

  get message(): string | null {
    return this.current.message;
  }

  /** The signal that ends a wait for a person may come late, and the wait is over once the agent no longer runs. */
  private get shown(): WorkflowStatus {
    if (!this.isAsking || this.current.status !== 'running') return this.current;
    return { ...this.current, needs_input: true, message: AWAITS_PERSON };
  }

  show(change: Partial<WorkflowStatus>): void {
    const { name, agent, taskId, useSearchAttributes } = this.plan;
    this.current = { ...this.current, ...change };
    const { status, reason, message, attempt } = this.shown;
    const lines = [
      `**${status}**${reason ? ` (${reason})` : ''}: ${asCode(name)}`,
      message && asCode(message),
      `Agent ${asCode(agent ?? 'none')}, attempt ${attempt}, task ${asCode(taskId)}.`,
      `Its log: \`longhaul logs ${taskId}\``,
    ];
    setCurrentDetails(lines.filter(Boolean).join('\n\n'));
    if (!useSearchAttributes || status === this.indexedStatus) return;
    upsertSearchAttributes([{ key: STATUS_KEY, value: status }, ...agentAttribute(this.indexedStatus ? null : agent)]);
    this.indexedStatus = status;
  }
}
