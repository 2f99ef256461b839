import { createHash } from 'node:crypto';
import { createWriteStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Brief, CheckInAnswer } from '../contract/runner/brief.js';
import type { AgentResult, CallbackPayload } from '../contract/runner/callback.js';
import { CAPABILITIES, type CheckInRequest } from '../contract/runner/capabilities.js';
import type { RunPlan } from '../contract/runner/run-plan.js';
import { signCallback } from '../contract/runner/signing.js';
import { SIGNATURE_HEADER } from '../contract/workflow/names.js';
import { describeError } from '../lib/errors.js';
import { sha256 } from '../lib/hashing.js';
import type { LogPiece } from '../lib/log-window.js';
import { decodeText } from '../lib/text.js';
import type { RunnerEnvironment } from './environment.js';
import { open, persist, Refused, send, type Call } from './http.js';

/** Storing a large file's last part can take a while, and so can a wait for input. */
const LONG_SILENCE_MS = 90_000;
const BYTES = { 'content-type': 'application/octet-stream' };

export interface CheckedIn {
  bytes: Buffer;
  brief: Partial<Brief>;
  plan: RunPlan;
}

/** The agent protocol, from the agent's side. Each method makes one try, unless it says otherwise. */
export class TaskApi {
  constructor(private readonly environment: RunnerEnvironment) {}

  /** Checks in and downloads the brief. Checking in again gives a fresh URL, so the two are retried together. */
  async fetchBrief(signal: AbortSignal): Promise<CheckedIn> {
    const request: CheckInRequest = { capabilities: Object.keys(CAPABILITIES) };
    const answer = await this.json<CheckInAnswer>('POST', 'checkin', request, signal);
    if (!answer.plan) throw new Refused('the API is older than this runner; use images of one version');
    const bytes = await send({ method: 'GET', url: answer.brief_url }, signal);
    const actual = sha256(bytes);
    if (actual !== answer.brief_sha256) {
      throw new Refused(`its SHA-256 is ${actual}, not ${answer.brief_sha256}; it was changed in the store`);
    }
    try {
      return { bytes, brief: JSON.parse(decodeText(bytes)) as Partial<Brief>, plan: answer.plan };
    } catch {
      throw new Refused('it is not JSON');
    }
  }

  async sendLog({ offset, bytes }: LogPiece): Promise<void> {
    await send({ ...this.call('POST', `logs?offset=${offset}`, BYTES), body: bytes });
  }

  async sendResult(result: AgentResult, signal: AbortSignal): Promise<void> {
    await this.json('POST', 'result', result, signal);
  }

  async callBack(payload: CallbackPayload, signal: AbortSignal): Promise<void> {
    const { signingKey, taskId } = this.environment;
    const body = JSON.stringify(payload);
    const headers = signingKey ? { [SIGNATURE_HEADER]: signCallback(signingKey, taskId, body) } : undefined;
    await send({ ...this.call('POST', 'callback/', headers), body }, signal);
  }

  /** A string is sent as it is. */
  async json<T>(method: Call['method'], path: string, value: unknown, signal: AbortSignal): Promise<T> {
    const body = typeof value === 'string' ? value : JSON.stringify(value);
    const call = { ...this.call(method, path, body === undefined ? BYTES : {}), body };
    const answer = await send({ ...call, ...(method === 'GET' && { silenceMs: LONG_SILENCE_MS }) }, signal);
    return JSON.parse(answer.toString()) as T;
  }

  async uploadOnce(path: string, file: string, signal: AbortSignal): Promise<void> {
    const call = { ...this.call('PUT', path, BYTES), file: { path: file, size: statSync(file).size } };
    await send({ ...call, silenceMs: LONG_SILENCE_MS }, signal);
  }

  /** Keeps trying. */
  upload(path: string, file: string, signal: AbortSignal): Promise<void> {
    return persist(() => this.uploadOnce(path, file, signal), signal);
  }

  /** Returns the file's SHA-256. */
  async downloadOnce(path: string, file: string, signal: AbortSignal): Promise<string> {
    const hash = createHash('sha256');
    const response = await open(this.call('GET', path), signal);
    await pipeline(
      response.on('data', (part: Buffer) => hash.update(part)),
      createWriteStream(file),
    ).catch((error: unknown) => {
      // A full disk stays full.
      throw (error as NodeJS.ErrnoException).syscall?.match(/^(write|open)$/)
        ? new Refused(describeError(error))
        : error;
    });
    return hash.digest('hex');
  }

  /** Keeps trying, and returns the file's SHA-256. */
  download(path: string, file: string, signal: AbortSignal): Promise<string> {
    return persist(() => this.downloadOnce(path, file, signal), signal);
  }

  private call(method: Call['method'], path: string, extra?: Record<string, string>): Call {
    const { apiUrl, taskId, token } = this.environment;
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...extra };
    return { method, url: `${apiUrl}/api/v1/tasks/${taskId}/${path}`, headers };
  }
}
