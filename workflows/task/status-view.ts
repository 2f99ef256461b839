import { setCurrentDetails, setHandler, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import type { TaskPlan, WorkflowStatus } from '../../src/contract/workflow/progress.js';
import { AGENT_KEY, STATUS_KEY } from '../../src/contract/workflow/search-attributes.js';
import { asCode } from '../../src/lib/markdown.js';
import { statusQuery } from '../definitions.js';

const QUEUED: WorkflowStatus = { task_id: null, status: 'queued', reason: null, message: null, attempt: 0 };

export function showNotYetAdmitted(): void {
  setHandler(statusQuery, () => QUEUED);
}

/** For a request that was refused, or whose task had already ended. */
export function showRecord({ task_id, status, reason, attempt, error }: TaskRecord): void {
  setHandler(statusQuery, () => ({ task_id, status, reason, attempt, message: null }));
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
  private indexedStatus: string | undefined;

  constructor(private readonly plan: TaskPlan) {
    this.indexedStatus = statusIndexedAtStart(plan);
    this.current = { ...QUEUED, task_id: plan.taskId };
    setHandler(statusQuery, () => this.current);
    this.show({});
  }

  get message(): string | null {
    return this.current.message;
  }

  show(change: Partial<WorkflowStatus>): void {
    const { name, agent, taskId, useSearchAttributes } = this.plan;
    const { status, reason, message, attempt } = (this.current = { ...this.current, ...change });
    const lines = [
      `**${status}**${reason ? ` (${reason})` : ''}: ${asCode(name)}`,
      message && asCode(message),
      `Agent ${asCode(agent ?? 'none')}, attempt ${attempt}, task ${asCode(taskId)}.`,
      `Its log: \`longhaul logs ${taskId}\``,
    ];
    setCurrentDetails(lines.filter(Boolean).join('\n\n'));
    if (!useSearchAttributes || status === this.indexedStatus) return;
    const agentAttribute = agent && !this.indexedStatus ? [{ key: AGENT_KEY, value: agent }] : [];
    upsertSearchAttributes([{ key: STATUS_KEY, value: status }, ...agentAttribute]);
    this.indexedStatus = status;
  }
}
