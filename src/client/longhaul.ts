import { isEnded } from '../contract/api/statuses.js';
import { LonghaulError } from './error.js';
import type * as api from './generated/types.js';
import {
  callOperation,
  pathOf,
  sendOperation,
  type AnswerOf,
  type ArgumentsOf,
  type OperationId,
} from './operations.js';
import { retryThroughOutage } from './outages.js';
import { streamEvents, streamLog, type EventOptions, type LogOptions } from './streams.js';
import { Transport, type ClientOptions, type CreateOptions, type TraceOptions } from './transport.js';
import { uploadFile, type UploadOptions } from './upload.js';

type QueryOf<Id extends 'listTasks' | 'applyDefinitions'> = NonNullable<api.Operations[Id]['request']['query']>;

export type TaskQuery = QueryOf<'listTasks'>;
export type TaskFilter = Omit<TaskQuery, 'limit' | 'cursor'>;

export interface SubmitOptions extends CreateOptions, TraceOptions {}

export interface DrainOptions {
  reason?: string;
  /** Ends the wait. The queue stays paused. */
  signal?: AbortSignal;
  /** Called about once a second while tasks run. */
  onProgress?: (queue: api.QueueStatus) => void;
}

export type ApplyOptions = QueryOf<'applyDefinitions'> & { dryRun?: boolean };

/** The `path` of a task's routes. No task has an id that a URL cannot carry. */
function taskPath(id: string): { id: string } {
  if (/^\.*$/.test(id)) throw new LonghaulError(`There is no task '${id}'.`, 404, [], undefined, 'not_found');
  return { id };
}

export class Longhaul {
  /** For a call by its path, without types. */
  readonly transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.transport = new Transport(options);
  }

  /** Calls any operation of the OpenAPI document. One that answers with text, bytes or events gives its `Response`. */
  call<Id extends OperationId>(operationId: Id, ...request: ArgumentsOf<Id>): Promise<AnswerOf<Id>> {
    return callOperation(this.transport, operationId, ...request);
  }

  /** Like `call`, but always gives the `Response`, with its status and headers. */
  send<Id extends OperationId>(operationId: Id, ...request: ArgumentsOf<Id>): Promise<Response> {
    return sendOperation(this.transport, operationId, ...request);
  }

  submit(request: api.TaskRequest, options: SubmitOptions = {}): Promise<api.Submission> {
    return this.call('submitTask', { ...options, body: request });
  }

  /** Runs a task's request again, as a new task. */
  async rerun(taskId: string, options: SubmitOptions = {}): Promise<api.Submission> {
    return this.call('rerunTask', { ...options, path: taskPath(taskId) });
  }

  async get(taskId: string): Promise<api.TaskRecord> {
    return this.call('getTask', { path: taskPath(taskId) });
  }

  /** The task with this id, or else the newest task with this workflow id. */
  async find(id: string): Promise<api.TaskRecord> {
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
  async request(taskId: string): Promise<api.ResolvedRequest> {
    return this.call('getTaskRequest', { path: taskPath(taskId) });
  }

  /** Where the task's time went, so far. */
  async timings(taskId: string): Promise<api.TaskTimings> {
    return this.call('getTaskTimings', { path: taskPath(taskId) });
  }

  list(query: TaskQuery = {}): Promise<api.TaskPage> {
    return this.call('listTasks', { query });
  }

  /** The record once the task has ended, however it ended. */
  async wait(taskId: string, { signal }: { signal?: AbortSignal } = {}): Promise<api.TaskRecord> {
    for (;;) {
      const record = await this.poll(taskId, 30, signal);
      if (isEnded(record.status)) return record;
    }
  }

  /** The record once the task has ended, or after at most this many seconds. */
  poll(taskId: string, seconds: number, signal?: AbortSignal): Promise<api.TaskRecord> {
    // A retry asks for no wait, because a proxy that cuts every long request would otherwise count as an outage.
    const read = (isRetry: boolean): Promise<api.TaskRecord> =>
      this.call('getTask', { path: taskPath(taskId), query: { wait: isRetry ? 0 : seconds }, signal });
    return retryThroughOutage(read, signal);
  }

  async cancel(taskId: string): Promise<api.TaskRecord> {
    return this.call('cancelTask', { path: taskPath(taskId) });
  }

  /** Cancels the active tasks that match, in as many calls as that takes. With `dry_run`, it only says which match. */
  async cancelMatching(request: api.BulkCancelRequest): Promise<api.BulkCancel> {
    const post = (body: api.BulkCancelRequest): Promise<api.BulkCancel> => this.call('cancelMatchingTasks', { body });
    const result = await post(request);
    while (!request.dry_run && result.remaining > 0) {
      const next = await post({ ...request, as_of: result.as_of });
      result.cancelled += next.cancelled;
      result.remaining = next.remaining;
    }
    return result;
  }

  queue(): Promise<api.QueueStatus> {
    return this.call('getQueue');
  }

  /** Tasks are still accepted, but none gets a slot until the queue is resumed. */
  pauseQueue({ reason, signal }: Pick<DrainOptions, 'reason' | 'signal'> = {}): Promise<api.QueueStatus> {
    return this.call('pauseQueue', { body: { reason }, signal });
  }

  /** Pauses the queue, and resolves once no task runs. Rejects if someone resumes the queue first. */
  async drainQueue({ reason, signal, onProgress }: DrainOptions = {}): Promise<api.QueueStatus> {
    const poll = (): Promise<api.QueueStatus> => this.call('getQueue', { query: { wait: 1 }, signal });
    let queue = await this.pauseQueue({ reason, signal });
    while (!queue.drained) {
      if (!queue.paused) throw new Error('Someone resumed the queue before it was drained.');
      onProgress?.(queue);
      queue = await retryThroughOutage(poll, signal);
    }
    return queue;
  }

  resumeQueue(): Promise<api.QueueStatus> {
    return this.call('resumeQueue');
  }

  async delete(taskId: string): Promise<void> {
    await this.call('deleteTask', { path: taskPath(taskId) });
  }

  /** The whole log as text. With `follow`, it resolves once the log is closed. */
  async logs(taskId: string, options: LogOptions = {}): Promise<string> {
    const parts: Uint8Array[] = [];
    for await (const bytes of this.streamLogs(taskId, options)) parts.push(bytes);
    return Buffer.concat(parts).toString();
  }

  /** The log as it is written. After a lost connection, a followed log resumes where it was. */
  async *streamLogs(taskId: string, options: LogOptions = {}): AsyncGenerator<Uint8Array> {
    yield* streamLog(this.transport, pathOf('getTaskLog', taskPath(taskId)), options);
  }

  /** The events as they happen, until the task has ended. After a lost connection, it resumes where it was. */
  async *streamEvents(taskId: string, options: EventOptions = {}): AsyncGenerator<api.TaskEvent> {
    yield* streamEvents(this.transport, pathOf('listTaskEvents', taskPath(taskId)), options);
  }

  /** The events so far. */
  async events(taskId: string): Promise<api.TaskEvent[]> {
    const all: api.TaskEvent[] = [];
    for (let after: number | null = 0; after !== null;) {
      const page: api.EventPage = await this.call('listTaskEvents', {
        path: taskPath(taskId),
        query: { format: 'json', after },
      });
      all.push(...page.events);
      after = page.next_after;
    }
    return all;
  }

  /** Answers the agent's open question, or sends it a message. */
  async reply(taskId: string, input: api.AgentInput): Promise<api.TaskRecord> {
    return this.call('sendTaskInput', { path: taskPath(taskId), body: input });
  }

  /** Returns an id for `input_file_ids`. */
  upload(path: string, options: UploadOptions = {}): Promise<string> {
    return uploadFile(this.transport, path, options);
  }

  async files(taskId: string): Promise<api.FileInfo[]> {
    return (await this.call('listTaskFiles', { path: taskPath(taskId) })).files;
  }

  /** An output file's bytes, by its id or output name. */
  download(taskId: string, file: string): AsyncGenerator<Uint8Array> {
    return this.transport.bytes(pathOf('downloadTaskFile', { ...taskPath(taskId), file }));
  }

  patch(taskId: string): AsyncGenerator<Uint8Array> {
    return this.transport.bytes(pathOf('downloadTaskPatch', taskPath(taskId)));
  }

  /** Stores registry entries, triggers and webhooks, all or none. With `dryRun`, it only says what would change. */
  async apply(definitions: unknown, { dryRun, ...query }: ApplyOptions = {}): Promise<api.AppliedChange[]> {
    const request = { body: definitions as api.Definitions, query };
    return (await this.call(dryRun ? 'previewDefinitions' : 'applyDefinitions', request)).changes;
  }

  /** The definitions in the form that `apply` takes, without secret values. */
  export(query: Pick<ApplyOptions, 'set'> = {}): Promise<api.ExportedDefinitions> {
    return this.call('exportDefinitions', { query });
  }
}
