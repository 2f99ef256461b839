import type { BackgroundJob } from '../adapter.js';
import type { Item } from './items.js';

/** A sub-agent's result reaches its parent's thread a moment after its turn has ended. */
const DELIVERY_MS = 1000;
/** The main agent's first response after a sub-agent ends may have been requested before that end. */
const RESPONSES_TO_SEE_A_RESULT = 2;

interface Entry {
  job: BackgroundJob;
  /** How many responses the main agent has given since this sub-agent ended. Absent while it runs. */
  responses?: number;
  deliveredAt?: number;
}

/** Codex's commands that still run, and its sub-agents whose results the main agent has not seen. */
export class CodexJobs {
  private readonly entries = new Map<string, Entry>();

  list(): BackgroundJob[] {
    for (const [id, entry] of this.entries) {
      if (entry.responses !== undefined) entry.deliveredAt ??= Date.now() + DELIVERY_MS;
      if (Date.now() >= (entry.deliveredAt ?? Infinity)) this.entries.delete(id);
    }
    return [...this.entries.values()].map(({ job }) => job);
  }

  itemStarted({ id, command }: Item): void {
    if (command) this.entries.set(id, { job: { id, kind: 'command', name: command } });
  }

  /** A sub-agent is tracked from its spawn, because its first turn may begin after its parent's turn has ended. */
  itemCompleted({ id, type, kind, tool, agentThreadId, agentPath, receiverThreadIds, prompt }: Item): void {
    this.entries.delete(id);
    const isSpawn = type === 'subAgentActivity' ? kind === 'started' : tool === 'spawnAgent';
    for (const threadId of isSpawn ? [agentThreadId ?? receiverThreadIds ?? []].flat() : []) {
      const job = { id: threadId, kind: 'agent', name: agentPath ?? prompt ?? threadId } as const;
      this.entries.set(threadId, { ...this.entries.get(threadId), job });
    }
  }

  subAgentStarted(id: string): void {
    this.entries.set(id, { job: this.entries.get(id)?.job ?? { id, kind: 'agent', name: id } });
  }

  subAgentEnded(id: string): void {
    const entry = this.entries.get(id);
    if (entry) entry.responses ??= 0;
  }

  mainAgentResponded(): void {
    for (const [id, entry] of this.entries)
      if (entry.responses !== undefined && ++entry.responses >= RESPONSES_TO_SEE_A_RESULT) this.entries.delete(id);
  }
}
