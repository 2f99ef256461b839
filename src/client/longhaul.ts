import type { FileInfo } from '../contract/api/file-schemas.js';
import type { QueueStatus } from '../contract/api/queue.js';
import type { Submission, TaskPage, TaskRecord } from '../contract/api/record.js';
import type { TaskRequest } from '../contract/api/request.js';
import type { ResolvedRequest } from '../contract/api/resolved-request.js';
import { isEnded } from '../contract/api/statuses.js';
import type { BulkCancel, BulkCancelRequest, TaskFilter } from '../contract/api/task-filter.js';
import type { TaskTimings } from '../contract/api/timings.js';
import type { AgentInput, TaskEvent } from '../contract/runner/events.js';
import { LonghaulError } from './error.js';
import { retryThroughOutage } from './outages.js';
import { streamEvents, streamLog, type EventOptions, type LogOptions } from './streams.js';
import { Transport, type ClientOptions, type CreateOptions, type TraceOptions } from './transport.js';
import { uploadFile, type UploadOptions } from './upload.js';

export interface TaskQuery extends TaskFilter {
  id_prefix?: string;
  needs_input?: boolean;
  limit?: number;
  cursor?: string;
}

export interface SubmitOptions extends CreateOptions, TraceOptions {}

export interface DrainOptions {
  reason?: string;
  /** Ends the wait. The queue stays paused. */
  signal?: AbortSignal;
  /** Called about once a second while tasks run. */
  onProgress?: (queue: QueueStatus) => void;
}

export interface AppliedChange {
  kind: string;
  slug: string;
  version: number;
  outcome: 'created' | 'updated' | 'unchanged';
}

function pathOf(taskId: string): string {
  if (/^\.*$/.test(taskId)) throw new LonghaulError(`There is no task '${taskId}'.`, 404, [], undefined, 'not_found');
  return `/api/v1/tasks/${encodeURIComponent(taskId)}`;
}

export class Longhaul {
  /** For the routes that have no method here. */
  readonly transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.transport = new Transport(options);
  }

  submit(request: TaskRequest, { idempotencyKey, ...trace }: SubmitOptions = {}): Promise<Submission> {
    return this.transport.json('/api/v1/tasks', { method: 'POST', body: request, idempotencyKey, trace });
  }

  /** Runs a task's request again, as a new task. */
  async rerun(taskId: string, { idempotencyKey, ...trace }: SubmitOptions = {}): Promise<Submission> {
    return this.transport.json(`${pathOf(taskId)}/rerun`, { method: 'POST', idempotencyKey, trace });
  }

  async get(taskId: string): Promise<TaskRecord> {
    return this.transport.json(pathOf(taskId));
  }

  /** The task with this id, or else the newest task with this workflow id. */
  async find(id: string): Promise<TaskRecord> {
    try {
      return await this.get(id);
    } catch (error) {
      if (!id || !(error instanceof LonghaulError) || error.code !== 'not_found') throw error;
      const page = await this.list({ workflow_id: id, limit: 1 }).catch((refusal: unknown) => {
        // The text cannot be a workflow id, or the server is of 0.1 and has no such filter.
        throw refusal instanceof LonghaulError && refusal.code === 'invalid_request' ? error : refusal;
      });
      if (!page.tasks[0]) throw error;
      return page.tasks[0];
    }
  }

  /** The request merged with its session, its agent and the defaults, without secret values. */
  async request(taskId: string): Promise<ResolvedRequest> {
    return this.transport.json(`${pathOf(taskId)}/request`);
  }

  /** Where the task's time went, so far. */
  async timings(taskId: string): Promise<TaskTimings> {
    return this.transport.json(`${pathOf(taskId)}/timings`);
  }

  list(query: TaskQuery = {}): Promise<TaskPage> {
    return this.transport.json('/api/v1/tasks', { query: { ...query } });
  }

  /** The record once the task has ended, however it ended. */
  async wait(taskId: string, { signal }: { signal?: AbortSignal } = {}): Promise<TaskRecord> {
    for (;;) {
      const record = await this.poll(taskId, 30, signal);
      if (isEnded(record.status)) return record;
    }
  }

  /** The record once the task has ended, or after at most this many seconds. */
  poll(taskId: string, seconds: number, signal?: AbortSignal): Promise<TaskRecord> {
    // A retry asks for no wait, because a proxy that cuts every long request would otherwise count as an outage.
    const read = (isRetry: boolean): Promise<TaskRecord> =>
      this.transport.json(pathOf(taskId), { query: { wait: isRetry ? 0 : seconds }, signal });
    return retryThroughOutage(read, signal);
  }

  async cancel(taskId: string): Promise<TaskRecord> {
    return this.transport.json(`${pathOf(taskId)}/cancel`, { method: 'POST' });
  }

  /** Cancels the active tasks that match, in as many calls as that takes. With `dry_run`, it only says which match. */
  async cancelMatching(request: BulkCancelRequest): Promise<BulkCancel> {
    const post = (body: BulkCancelRequest): Promise<BulkCancel> =>
      this.transport.json('/api/v1/tasks/cancel', { method: 'POST', body });
    const result = await post(request);
    while (!request.dry_run && result.remaining > 0) {
      const next = await post({ ...request, as_of: result.as_of });
      result.cancelled += next.cancelled;
      result.remaining = next.remaining;
    }
    return result;
  }

  queue(): Promise<QueueStatus> {
    return this.transport.json('/api/v1/queue');
  }

  /** Tasks are still accepted, but none gets a slot until the queue is resumed. */
  pauseQueue({ reason, signal }: Pick<DrainOptions, 'reason' | 'signal'> = {}): Promise<QueueStatus> {
    return this.transport.json('/api/v1/queue/pause', { method: 'POST', body: { reason }, signal });
  }

  /** Pauses the queue, and resolves once no task runs. Rejects if someone resumes the queue first. */
  async drainQueue({ reason, signal, onProgress }: DrainOptions = {}): Promise<QueueStatus> {
    const poll = (): Promise<QueueStatus> => this.transport.json('/api/v1/queue', { query: { wait: 1 }, signal });
    let queue = await this.pauseQueue({ reason, signal });
    while (!queue.drained) {
      if (!queue.paused) throw new Error('Someone resumed the queue before it was drained.');
      onProgress?.(queue);
      queue = await retryThroughOutage(poll, signal);
    }
    return queue;
  }

  resumeQueue(): Promise<QueueStatus> {
    return this.transport.json('/api/v1/queue/resume', { method: 'POST' });
  }

  async delete(taskId: string): Promise<void> {
    await this.transport.send(pathOf(taskId), { method: 'DELETE' });
  }

  /** The whole log as text. With `follow`, it resolves once the log is closed. */
  async logs(taskId: string, options: LogOptions = {}): Promise<string> {
    const parts: Uint8Array[] = [];
    for await (const bytes of this.streamLogs(taskId, options)) parts.push(bytes);
    return Buffer.concat(parts).toString();
  }

  /** The log as it is written. After a lost connection, a followed log resumes where it was. */
  async *streamLogs(taskId: string, options: LogOptions = {}): AsyncGenerator<Uint8Array> {
    yield* streamLog(this.transport, `${pathOf(taskId)}/logs`, options);
  }

  /** The events as they happen, until the task has ended. After a lost connection, it resumes where it was. */
  async *streamEvents(taskId: string, options: EventOptions = {}): AsyncGenerator<TaskEvent> {
    yield* streamEvents(this.transport, `${pathOf(taskId)}/events`, options);
  }

  /** The events so far. */
  async events(taskId: string): Promise<TaskEvent[]> {
    const all: TaskEvent[] = [];
    for (let after: number | null = 0; after !== null;) {
      const page: { events: TaskEvent[]; next_after: number | null } = await this.transport.json(
        `${pathOf(taskId)}/events`,
        { query: { format: 'json', after } },
      );
      all.push(...page.events);
      after = page.next_after;
    }
    return all;
  }

  /** Answers the agent's open question, or sends it a message. */
  async reply(taskId: string, input: AgentInput): Promise<TaskRecord> {
    return this.transport.json(`${pathOf(taskId)}/input`, { method: 'POST', body: input });
  }

  /** Returns an id for `input_file_ids`. */
  upload(path: string, options: UploadOptions = {}): Promise<string> {
    return uploadFile(this.transport, path, options);
  }

  async files(taskId: string): Promise<FileInfo[]> {
    return (await this.transport.json<{ files: FileInfo[] }>(`${pathOf(taskId)}/files`)).files;
  }

  /** An output file's bytes, by its id or output name. */
  download(taskId: string, file: string): AsyncGenerator<Uint8Array> {
    return this.transport.bytes(`${pathOf(taskId)}/files/${encodeURIComponent(file)}`);
  }

  patch(taskId: string): AsyncGenerator<Uint8Array> {
    return this.transport.bytes(`${pathOf(taskId)}/patch`);
  }

  /** Stores agents, skills, configs and services, all or none. */
  async apply(definitions: unknown): Promise<AppliedChange[]> {
    return (
      await this.transport.json<{ changes: AppliedChange[] }>('/api/v1/apply', { method: 'POST', body: definitions })
    ).changes;
  }
}
