import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { expect } from 'vitest';
import { Longhaul } from '../../src/client/index.js';
import { eventually } from './eventually.js';
import { runCli } from './longhaul-process.js';

/** Drives a running Longhaul through its public interfaces: HTTP, the client, the CLI and Temporal. */
export class Driver {
  client;
  temporal;

  constructor(
    readonly url,
    readonly apiKey,
    readonly temporalAddress,
    readonly temporalNamespace = 'default',
  ) {
    this.client = new Longhaul({ url, apiKey });
    const channelArgs = { 'grpc.max_reconnect_backoff_ms': 500 };
    this.temporal = new Client({
      namespace: temporalNamespace,
      connection: Connection.lazy({ address: temporalAddress, channelArgs }),
    });
  }

  /** A string or bytes go as they are, anything else as JSON. `token: null` sends no key. */
  async http(method, path, body = undefined, { token = this.apiKey, headers = {}, signal = undefined } = {}) {
    const response = await fetch(this.url + path, {
      method,
      signal,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson && text ? JSON.parse(text) : undefined,
    };
  }

  async put(kind, slug, body) {
    const answer = await this.http('PUT', `/api/v1/${kind}/${slug}`, body);
    if (answer.status >= 300) throw new Error(`PUT ${kind}/${slug}: ${answer.status} ${answer.text}`);
    return answer.body;
  }

  /** A string is a script for the `shell` agent. Returns the task's id. */
  async submit(request, fields = {}) {
    const base = typeof request === 'string' ? { agent: 'shell', instructions: request } : request;
    return (await this.client.submit({ force: true, ...base, ...fields })).task_id;
  }

  /** Submits, and returns the ended record. */
  async run(request, fields = {}) {
    return this.client.wait(await this.submit(request, fields));
  }

  /** Waits until the record has these fields. */
  until(id, fields, timeout = 60_000) {
    return eventually(
      async () => {
        const record = await this.client.get(id);
        expect(record, record.error ?? undefined).toMatchObject(fields);
        return record;
      },
      { timeout, interval: 100 },
    );
  }

  /** Waits until the log matches, and returns the match. */
  untilLog(id, pattern, timeout = 60_000, attempt = undefined) {
    return eventually(
      async () => {
        const log = await this.client.logs(id, { attempt });
        expect(log).toMatch(pattern);
        return log.match(pattern);
      },
      { timeout, interval: 100 },
    );
  }

  /** Starts `runTask` as a Temporal client does, and returns its handle. */
  startDirectly(request, options = {}) {
    return this.temporal.workflow.start('runTask', {
      taskQueue: 'longhaul',
      workflowId: randomUUID(),
      args: [request],
      ...options,
    });
  }

  workflow(id) {
    return this.temporal.workflow.getHandle(`task-${id}`);
  }

  /** Waits for the task's workflow to close, which happens after the clean-up, and returns the workflow's status. */
  async closed(id) {
    await this.workflow(id)
      .result()
      .catch(() => undefined);
    return (await this.workflow(id).describe()).status.name;
  }

  cli(args, input = '') {
    return runCli(args, { LONGHAUL_URL: this.url, LONGHAUL_API_KEY: this.apiKey }, input);
  }

  /** Cancels every active task, so that a failed test leaves no agent running. */
  async cancelAll() {
    const signal = AbortSignal.timeout(45_000);
    const { tasks } = await this.client.list({ status: 'active', limit: 200 });
    await Promise.all(tasks.map(({ task_id }) => this.client.cancel(task_id).catch(() => undefined)));
    await Promise.all(tasks.map(({ task_id }) => this.client.wait(task_id, { signal })));
  }
}
