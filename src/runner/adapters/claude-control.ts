import type { Channel } from './adapter.js';

export interface ControlResponse {
  request_id: string;
  response?: unknown;
}

/** Requests to Claude Code that go beside the conversation. */
export class Control {
  private readonly open = new Map<string, (response: unknown) => void>();
  private lastId = 0;

  constructor(private readonly channel: Channel) {}

  /** Gives undefined if it is refused, as an older version refuses what it does not know. */
  request<T>(subtype: string, fields: object = {}): Promise<T | undefined> {
    const request_id = `longhaul-${++this.lastId}`;
    this.channel.send({ type: 'control_request', request_id, request: { subtype, ...fields } });
    return new Promise((resolve) => this.open.set(request_id, resolve as (response: unknown) => void));
  }

  take({ request_id, response }: ControlResponse): void {
    this.open.get(request_id)?.(response);
    this.open.delete(request_id);
  }
}
