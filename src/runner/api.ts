import type { Brief, CheckInAnswer } from '../contract/brief.js';
import type { AgentResult, CallbackPayload } from '../contract/callback.js';
import type { LogPiece } from '../contract/log-window.js';
import { SIGNATURE_HEADER } from '../contract/names.js';
import { sha256, signCallback } from '../contract/signing.js';
import { decodeText } from '../contract/text.js';
import type { RunnerEnvironment } from './environment.js';
import { Refused, send } from './http.js';

/** The agent protocol, from the agent's side. Each method makes one try. */
export class TaskApi {
  constructor(private readonly environment: RunnerEnvironment) {}

  /** Checks in and downloads the brief. Checking in again gives a fresh URL, so the two are retried together. */
  async fetchBrief(signal: AbortSignal): Promise<{ bytes: Buffer; brief: Partial<Brief> }> {
    const answer = JSON.parse((await this.post('checkin', '{}', {}, signal)).toString()) as CheckInAnswer;
    const bytes = await send({ method: 'GET', url: answer.brief_url }, signal);
    const actual = sha256(bytes);
    if (actual !== answer.brief_sha256) {
      throw new Refused(`its SHA-256 is ${actual}, not ${answer.brief_sha256}; it was changed in the store`);
    }
    try {
      return { bytes, brief: JSON.parse(decodeText(bytes)) as Partial<Brief> };
    } catch {
      throw new Refused('it is not JSON');
    }
  }

  async sendLog({ offset, bytes }: LogPiece): Promise<void> {
    await this.post(`logs?offset=${offset}`, bytes, { 'content-type': 'application/octet-stream' });
  }

  async sendResult(result: AgentResult, signal: AbortSignal): Promise<void> {
    await this.post('result', JSON.stringify(result), {}, signal);
  }

  async callBack(payload: CallbackPayload, signal: AbortSignal): Promise<void> {
    const { signingKey, taskId } = this.environment;
    const body = JSON.stringify(payload);
    const headers = signingKey ? { [SIGNATURE_HEADER]: signCallback(signingKey, taskId, body) } : undefined;
    await this.post('callback/', body, headers, signal);
  }

  private post(
    path: string,
    body: Buffer | string,
    extra?: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<Buffer> {
    const { apiUrl, taskId, token } = this.environment;
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...extra };
    return send({ method: 'POST', url: `${apiUrl}/api/v1/tasks/${taskId}/${path}`, headers, body }, signal);
  }
}
