import type { Brief } from '../../contract/brief.js';

/** How the runner drives one kind of agent. */
export interface Adapter {
  command: string[];
  onOutput(bytes: Buffer, stream: 'stdout' | 'stderr'): void;
  resultText(): string;
  /** The agent's own last words about a failure. */
  complaint(): string;
}

export type AdapterFactory = (brief: Partial<Brief>, folder: string) => Adapter;
