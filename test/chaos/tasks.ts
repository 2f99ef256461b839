import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { sleep } from '../../src/lib/timing.js';
import { cluster } from '../cluster/namespace.js';

const CALL_MS = 20_000;
const ACTIVE = ['queued', 'provisioning', 'running'];

/** The harness as a user: it starts, cancels and terminates tasks through any outage, and keeps what it is told. */
export class Tasks {
  /** By id, from just before the first try to start it. */
  all = new Map();
  lastNewsAt = Date.now();

  constructor(
    readonly driver,
    readonly ledger,
    readonly over,
  ) {}

  get open() {
    return [...this.all.values()].filter(({ records }) => records.length === 0);
  }

  /** Starts a task and, if that is its fate, interrupts it. */
  async play(plan) {
    const task = { ...plan, cancelled: false, terminated: false, disturbedAttempts: [], records: [] };
    this.all.set(task.id, task);
    await this.persist(() => this.start(task));
    if (task.fate !== 'cancel' && task.fate !== 'terminate') return;
    // A workflow that is terminated before its first step never was a task.
    const isDue = () =>
      task.interrupt.onceRunning ? this.ledger.of(task.id, 'start').length > 0 : task.fate === 'cancel' || task.listed;
    await this.until(() => isDue() || task.records.length > 0);
    await sleep(task.interrupt.afterMs, this.over);
    await (task.fate === 'cancel' ? this.cancel(task) : this.terminate(task));
  }

  cancel(task) {
    task.cancelled = true;
    return this.persist(() =>
      task.start === 'api'
        ? this.call('POST', `/api/v1/tasks/${task.id}/cancel`, undefined, [202, 409])
        : this.askTemporal(() => this.driver.workflow(task.id).cancel(), WorkflowNotFoundError),
    );
  }

  terminate(task) {
    task.terminated = true;
    // A task that was accepted during an outage has no workflow until the sweep starts it.
    const harmless = () => (task.records.length > 0 ? WorkflowNotFoundError : undefined);
    return this.persist(() => this.askTemporal(() => this.driver.workflow(task.id).terminate(), harmless()));
  }

  /** Reads every record, and keeps each ending that differs from the one before. */
  async look() {
    for (let cursor = ''; cursor !== null;) {
      const page = JSON.parse(await this.call('GET', `/api/v1/tasks?limit=200${cursor && `&cursor=${cursor}`}`));
      for (const record of page.tasks) this.note(record);
      cursor = page.next_cursor;
    }
  }

  async until(isDone) {
    while (!isDone() && !this.over.aborted) await sleep(100, this.over);
  }

  async call(method, path, body = undefined, accepted = [200, 201]) {
    const { status, text } = await this.driver.http(method, path, body, { signal: AbortSignal.timeout(CALL_MS) });
    if (!accepted.includes(status)) throw new Error(`${method} ${path}: ${status} ${text}`);
    return text;
  }

  askTemporal(call, harmless = undefined) {
    return this.driver.temporal.withDeadline(Date.now() + CALL_MS, call).catch((error) => {
      if (!harmless || !(error instanceof harmless)) throw error;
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
    if (task.records.length === 0) this.lastNewsAt = Date.now();
    if (JSON.stringify(record) !== JSON.stringify(task.records.at(-1))) task.records.push(record);
  }

  /** The id is the caller's, so a start whose answer was lost can be repeated. */
  private start({ id, agent, exitCode, priority, fate, start }) {
    const request = {
      ...this.ledger.request({ agent, image: cluster.image, exitCode }),
      task_id: id,
      force: true,
      priority,
      // Out of reach of a slow machine, so that any other time-out or failure to launch is a wrong ending.
      timeout_seconds: fate === 'time out' ? 3 : 86_400,
      start_timeout_seconds: 86_400,
      // A policy without intervals or a limit has its launch tried as a local activity first.
      retry: priority % 2 === 1 ? { maximum_attempts: 0 } : { maximum_attempts: 20, maximum_interval: '2s' },
    };
    if (start === 'api') return this.call('POST', '/api/v1/tasks', request);
    const options = { taskQueue: 'longhaul', workflowId: `task-${id}`, workflowIdReusePolicy: 'REJECT_DUPLICATE' };
    return this.askTemporal(
      () => this.driver.temporal.workflow.start('runTask', { ...options, args: [request] }),
      WorkflowExecutionAlreadyStartedError,
    );
  }

  private async persist(work) {
    for (let tries = 1; !this.over.aborted; tries++) {
      try {
        return await work();
      } catch (error) {
        if (tries % 120 === 0) console.log(`Still trying: ${error.message}`);
        await sleep(500, this.over);
      }
    }
  }
}
