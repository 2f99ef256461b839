import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { sleep } from '../../src/lib/timing.js';
import { cluster } from '../cluster/namespace.js';

const CALL_TIMEOUT_MS = 20_000;
const ACTIVE = ['queued', 'provisioning', 'running'];

/** The chaos run's client. It starts, cancels and terminates tasks, retries through outages, and keeps the records. */
export class Tasks {
  /** Tasks by id. A task is added just before the first try to start it. */
  all = new Map();
  lastEndingAt = Date.now();

  constructor(
    readonly driver,
    readonly heartbeats,
    readonly stopSignal,
  ) {}

  get open() {
    return [...this.all.values()].filter(({ records }) => records.length === 0);
  }

  /** Starts a task, and cancels or terminates it if that is its planned outcome. */
  async play(plan) {
    const task = { ...plan, cancelled: false, terminated: false, disturbedAttempts: [], records: [] };
    this.all.set(task.id, task);
    await this.retryUntilStopped(() => this.start(task));
    if (task.outcome !== 'cancel' && task.outcome !== 'terminate') return;
    // A workflow that is terminated before its first activity leaves no record, so a terminate waits for the record.
    const isDue = () =>
      task.interrupt.onceRunning
        ? this.heartbeats.of(task.id, 'start').length > 0
        : task.outcome === 'cancel' || task.listed;
    await this.until(() => isDue() || task.records.length > 0);
    await sleep(task.interrupt.afterMs, this.stopSignal);
    await (task.outcome === 'cancel' ? this.cancel(task) : this.terminate(task));
  }

  cancel(task) {
    task.cancelled = true;
    return this.retryUntilStopped(() =>
      task.start === 'api'
        ? this.call('POST', `/api/v1/tasks/${task.id}/cancel`, undefined, [202, 409])
        : this.callTemporal(() => this.driver.workflow(task.id).cancel(), WorkflowNotFoundError),
    );
  }

  terminate(task) {
    task.terminated = true;
    // A task that was accepted during an outage has no workflow until reconciliation starts one.
    const ignoredError = () => (task.records.length > 0 ? WorkflowNotFoundError : undefined);
    return this.retryUntilStopped(() =>
      this.callTemporal(() => this.driver.workflow(task.id).terminate(), ignoredError()),
    );
  }

  /** Reads the records back to the oldest open task, or all, and keeps each ending that differs from the one before. */
  async poll({ all }) {
    const unread = new Set(this.open.map(({ id }) => id));
    for (let cursor = ''; cursor !== null && (all || unread.size > 0);) {
      const page = JSON.parse(await this.call('GET', `/api/v1/tasks?limit=100${cursor && `&cursor=${cursor}`}`));
      for (const record of page.tasks) {
        unread.delete(record.task_id);
        this.note(record);
      }
      cursor = page.next_cursor;
    }
  }

  async until(isDone) {
    while (!isDone() && !this.stopSignal.aborted) await sleep(100, this.stopSignal);
  }

  async call(method, path, body = undefined, accepted = [200, 201]) {
    const { status, text } = await this.driver.http(method, path, body, {
      signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
    });
    if (!accepted.includes(status)) throw new Error(`${method} ${path}: ${status} ${text}`);
    return text;
  }

  callTemporal(call, ignoredError = undefined) {
    return this.driver.temporal.withDeadline(Date.now() + CALL_TIMEOUT_MS, call).catch((error) => {
      if (!ignoredError || !(error instanceof ignoredError)) throw error;
    });
  }

  private note({ task_id, status, reason, exit_code, error, completed_at, attempt, attempts }) {
    const task = this.all.get(task_id);
    if (!task) return;
    task.listed = true;
    if (ACTIVE.includes(status) && task.records.length === 0) return;
    const reasons = attempts.map((one) => ({
      attempt: one.attempt,
      reason: one.reason,
      error: one.error,
      warm: one.warm_start,
    }));
    const record = { status, reason, exit_code, error, completed_at, attempt, attempts: reasons };
    if (task.records.length === 0) this.lastEndingAt = Date.now();
    if (JSON.stringify(record) !== JSON.stringify(task.records.at(-1))) task.records.push(record);
  }

  /** The caller chooses the id, so a start can safely be repeated if its response was lost. */
  private start({ id, agent, exitCode, priority, outcome, start }) {
    const request = {
      ...this.heartbeats.request({ agent, image: cluster.image, exitCode }),
      task_id: id,
      force: true,
      priority,
      // These are too long for even a slow machine to reach, so any unplanned time-out counts as a wrong ending.
      timeout_seconds: outcome === 'time out' ? 3 : 86_400,
      start_timeout_seconds: 86_400,
      // Covers both launch paths: a policy with no intervals and no limit launches as a local activity first.
      retry: priority % 2 === 1 ? { maximum_attempts: 0 } : { maximum_attempts: 20, maximum_interval: '2s' },
    };
    if (start === 'api') return this.call('POST', '/api/v1/tasks', request);
    const options = { taskQueue: 'longhaul', workflowId: `task-${id}`, workflowIdReusePolicy: 'REJECT_DUPLICATE' };
    return this.callTemporal(
      () => this.driver.temporal.workflow.start('runTask', { ...options, args: [request] }),
      WorkflowExecutionAlreadyStartedError,
    );
  }

  private async retryUntilStopped(work) {
    for (let tries = 1; !this.stopSignal.aborted; tries++) {
      try {
        return await work();
      } catch (error) {
        if (tries % 120 === 0) console.log(`Still trying: ${error.message}`);
        await sleep(500, this.stopSignal);
      }
    }
  }
}
