import { createHash } from 'node:crypto';
import { createWriteStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Brief, CheckInAnswer } from '../../contract/runner/brief.js';
import type { AgentResult, CallbackPayload } from '../../contract/runner/callback.js';
import { CAPABILITIES, type CheckInRequest } from '../../contract/runner/capabilities.js';
import { PHASES_HEADER } from '../../contract/runner/phase-marks.js';
import type { RunPlan } from '../../contract/runner/run-plan.js';
import { signCallback } from '../../contract/runner/signing.js';
import { SIGNATURE_HEADER } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import { parseExact } from '../../lib/exact-json.js';
import { sha256 } from '../../lib/hashing.js';
import type { LogPiece } from '../../lib/log-window.js';
import { decodeText } from '../../lib/text.js';
import type { RunnerEnvironment } from '../attempt/environment.js';
import { open, PermanentError, send, type HttpRequest } from './http.js';
import { withRetries } from './retry.js';

/** The API may stay silent this long while it stores the last part of a large file, or holds a long poll for input. */
const LONG_IDLE_TIMEOUT_MS = 90_000;
const BINARY_HEADERS = { 'content-type': 'application/octet-stream' };

interface CheckInResult {
  bytes: Buffer;
  brief: Partial<Brief>;
  plan: RunPlan;
  /** When the check-in was sent and answered. */
  times: [sentAt: number, answeredAt: number];
}

/** The client side of the agent protocol. A method tries once, unless its comment says that it retries. */
export class TaskApi {
  constructor(private readonly environment: RunnerEnvironment) {}

  /** Checks in and downloads the brief. The two are one call so that a retry gets a fresh download URL. */
  async fetchBrief(signal: AbortSignal): Promise<CheckInResult> {
    const checkInRequest: CheckInRequest = { capabilities: Object.keys(CAPABILITIES) };
    const sentAt = Date.now();
    const response = await this.json<CheckInAnswer>('POST', 'checkin', checkInRequest, signal);
    const times: CheckInResult['times'] = [sentAt, Date.now()];
    if (!response.plan) throw new PermanentError('the API is older than this runner; use images of one version');
    const bytes = await send({ method: 'GET', url: response.brief_url }, signal);
    const actual = sha256(bytes);
    if (actual !== response.brief_sha256) {
      throw new PermanentError(`its SHA-256 is ${actual}, not ${response.brief_sha256}; it was changed in the store`);
    }
    try {
      return { bytes, brief: parseExact(decodeText(bytes)) as Partial<Brief>, plan: response.plan, times };
    } catch {
      throw new PermanentError('it is not JSON');
    }
  }

  async sendLog({ offset, bytes }: LogPiece): Promise<void> {
    await send({ ...this.request('POST', `logs?offset=${offset}`, BINARY_HEADERS), body: bytes });
  }

  /** `batch` is JSON, and `phases` are encoded phase marks. */
  async sendEvents(batch: string, phases: string | undefined, signal: AbortSignal): Promise<void> {
    await send(
      { ...this.request('POST', 'agent/events', phases ? { [PHASES_HEADER]: phases } : {}), body: batch },
      signal,
    );
  }

  async sendResult(result: AgentResult, signal: AbortSignal): Promise<void> {
    await this.json('POST', 'result', result, signal);
  }

  async callBack(payload: CallbackPayload, signal: AbortSignal): Promise<void> {
    const { signingKey, taskId } = this.environment;
    const body = JSON.stringify(payload);
    const headers = signingKey ? { [SIGNATURE_HEADER]: signCallback(signingKey, taskId, body) } : undefined;
    await send({ ...this.request('POST', 'callback/', headers), body }, signal);
  }

  /** A string `value` must be JSON already. */
  async json<T>(method: HttpRequest['method'], path: string, value: unknown, signal: AbortSignal): Promise<T> {
    const body = typeof value === 'string' ? value : JSON.stringify(value);
    const request = { ...this.request(method, path, body === undefined ? BINARY_HEADERS : {}), body };
    const response = await send(
      { ...request, ...(method === 'GET' && { idleTimeoutMs: LONG_IDLE_TIMEOUT_MS }) },
      signal,
    );
    return JSON.parse(response.toString()) as T;
  }

  async uploadOnce(path: string, file: string, signal: AbortSignal): Promise<void> {
    const request = { ...this.request('PUT', path, BINARY_HEADERS), file: { path: file, size: statSync(file).size } };
    await send({ ...request, idleTimeoutMs: LONG_IDLE_TIMEOUT_MS }, signal);
  }

  /** Retries. */
  upload(path: string, file: string, signal: AbortSignal): Promise<void> {
    return withRetries(() => this.uploadOnce(path, file, signal), signal);
  }

  /** Returns the file's SHA-256. */
  async downloadOnce(path: string, file: string, signal: AbortSignal): Promise<string> {
    const hash = createHash('sha256');
    const response = await open(this.request('GET', path), signal);
    await pipeline(
      response.on('data', (part: Buffer) => hash.update(part)),
      createWriteStream(file),
    ).catch((error: unknown) => {
      // Retrying does not help with a local write error, such as a full disk.
      throw (error as NodeJS.ErrnoException).syscall?.match(/^(write|open)$/)
        ? new PermanentError(describeError(error))
        : error;
    });
    return hash.digest('hex');
  }

  /** Retries, and returns the file's SHA-256. */
  download(path: string, file: string, signal: AbortSignal): Promise<string> {
    return withRetries(() => this.downloadOnce(path, file, signal), signal);
  }

  private request(method: HttpRequest['method'], path: string, extra?: Record<string, string>): HttpRequest {
    const { apiUrl, taskId, token } = this.environment;
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...extra };
    return { method, url: `${apiUrl}/api/v1/tasks/${taskId}/${path}`, headers };
  }
}
