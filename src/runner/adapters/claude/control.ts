import type { Channel } from '../adapter.js';

export interface ControlResponse {
  request_id: string;
  response?: unknown;
}

/** Claude Code's control requests, which share the stream with the conversation. */
export class Control {
  private readonly pending = new Map<string, (response: unknown) => void>();
  private lastId = 0;

  constructor(private readonly channel: Channel) {}

  /** Resolves to undefined if Claude Code rejects the request, as older versions do with subtypes they do not know. */
  request<T>(subtype: string, fields: object = {}): Promise<T | undefined> {
    const request_id = `longhaul-${++this.lastId}`;
    this.channel.send({ type: 'control_request', request_id, request: { subtype, ...fields } });
    return new Promise((resolve) => this.pending.set(request_id, resolve as (response: unknown) => void));
  }

  handleResponse({ request_id, response }: ControlResponse): void {
    this.pending.get(request_id)?.(response);
    this.pending.delete(request_id);
  }
}
