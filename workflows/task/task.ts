import { setCurrentDetails, setHandler, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { TaskRecord } from '../../src/contract/api/record.js';
import type { AttemptRef, TaskPlan, WorkflowStatus } from '../../src/contract/workflow/progress.js';
import { AGENT_KEY, STATUS_KEY } from '../../src/contract/workflow/search-attributes.js';
import { asCode } from '../../src/lib/markdown.js';
import { quick } from '../activity-calls.js';
import { statusQuery } from '../definitions.js';
import type { Inbox } from './inbox.js';

const QUEUED: WorkflowStatus = { task_id: null, status: 'queued', reason: null, message: null, attempt: 0 };

/** An admitted task, and what Temporal's UI and the `status` query show of it. */
export class Task {
  /** The memory limit of the current attempt. */
  memory: string | undefined;
  /** Whether the current attempt may have an agent. */
  launchTried: boolean;
  /** Only until the task first waits for anything: a later workflow task could fall to a worker of an earlier release. */
  mayLaunchLocally: boolean;
  shown: WorkflowStatus;
  private indexedStatus: string | undefined;

  constructor(
    readonly plan: TaskPlan,
    readonly inbox: Inbox,
  ) {
    this.memory = plan.memory;
    this.launchTried = plan.wasLaunched === true;
    this.mayLaunchLocally = plan.launchesLocally === true && plan.hasSlot;
    // The attributes that a workflow was started with need not be set again.
    const given = workflowInfo().typedSearchAttributes;
    if (plan.launchesLocally && (given.get(AGENT_KEY) ?? null) === plan.agent)
      this.indexedStatus = given.get(STATUS_KEY);
    this.shown = { ...QUEUED, task_id: plan.taskId };
    setHandler(statusQuery, () => this.shown);
    this.show({});
  }

  get ref(): AttemptRef {
    return { taskId: this.plan.taskId, attempt: this.inbox.state.attempt };
  }

  show(change: Partial<WorkflowStatus>): void {
    const { name, agent, taskId, useSearchAttributes } = this.plan;
    const { status, reason, message, attempt } = (this.shown = { ...this.shown, ...change });
    const lines = [
      `**${status}**${reason ? ` (${reason})` : ''}: ${asCode(name)}`,
      message && asCode(message),
      `Agent ${asCode(agent ?? 'none')}, attempt ${attempt}, task ${asCode(taskId)}.`,
      `Its log: \`longhaul logs ${taskId}\``,
    ];
    setCurrentDetails(lines.filter(Boolean).join('\n\n'));
    if (!useSearchAttributes || status === this.indexedStatus) return;
    const named = agent && !this.indexedStatus ? [{ key: AGENT_KEY, value: agent }] : [];
    upsertSearchAttributes([{ key: STATUS_KEY, value: status }, ...named]);
    this.indexedStatus = status;
  }

  /** Shows a change short of the ending, and copies it to the record. */
  async record(summary: string, status: 'queued' | 'provisioning' | 'running', message: string | null): Promise<void> {
    this.show({ status, message });
    const startedAt = status === 'running' ? this.inbox.state.startedAt : undefined;
    await quick(summary, (steps) => steps.recordProgress({ ...this.ref, status, message, startedAt }));
  }
}

/** Validates and stores the request, unless the API has. A request that is refused already has its record. */
export async function admit(request: unknown, inbox: Inbox): Promise<{ task: Task } | { record: TaskRecord }> {
  setHandler(statusQuery, () => QUEUED);
  const admission = await quick('Check the request', (steps) => steps.admitTask(request));
  if ('record' in admission) {
    const { task_id, status, reason, attempt, error } = admission.record;
    setHandler(statusQuery, () => ({ task_id, status, reason, attempt, message: null }));
    setCurrentDetails(`**${status}** (${reason}): ${asCode(error ?? `the result of task ${task_id}`)}`);
    return admission;
  }
  const { plan } = admission;
  inbox.hasSlot ||= plan.hasSlot;
  if (plan.cancelRequested) inbox.add({ type: 'cancel' });
  return { task: new Task(plan, inbox) };
}
