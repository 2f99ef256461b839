import { asShown } from '../lib/terminal-text.js';

const MAX_LINE_CHARACTERS = 20_000;

/** Adds a fixed overhead, so that empty lines count towards the limit too. */
const sizeOf = (line: string): number => line.length + 16;

/** A log that arrives in pieces. A follower gets all of an agent's output, so old lines are dropped at a limit. */
export class LogLines {
  dropped = 0;
  private size = sizeOf('');
  /** The last is the line that is still being written. */
  private readonly lines = [''];
  private found = { needle: '', searched: 0, indexes: [] as number[] };

  constructor(private readonly limit = 40_000_000) {}

  get count(): number {
    return this.lines.length - (this.lines.at(-1) ? 0 : 1);
  }

  append(text: string): void {
    const open = this.lines.pop() ?? '';
    this.size -= sizeOf(open);
    for (const whole of (open + text).split('\n')) {
      // A progress bar is one line that never stops growing.
      const start = whole.trimEnd().lastIndexOf('\r') + 1;
      const line = whole.slice(start, start + MAX_LINE_CHARACTERS);
      this.lines.push(line);
      this.size += sizeOf(line);
    }
    if (this.size > this.limit) this.dropOldest();
  }

  private dropOldest(): void {
    let count = 0;
    while (this.size > this.limit * 0.75 && count < this.lines.length - 1)
      this.size -= sizeOf(this.lines[count++] ?? '');
    this.lines.splice(0, count);
    this.dropped += count;
    this.found = { needle: '', searched: 0, indexes: [] };
  }

  at(index: number): string {
    return asShown(this.lines[index] ?? '');
  }

  /** The indexes of the lines that hold this text, in any case. A finished line is searched once. */
  matching(text: string): number[] {
    const needle = text.toLowerCase();
    if (needle !== this.found.needle) this.found = { needle, searched: 0, indexes: [] };
    const { found } = this;
    if (found.indexes.at(-1) === found.searched) found.indexes.pop();
    for (let index = found.searched; index < this.lines.length; index++)
      if (this.at(index).toLowerCase().includes(needle)) found.indexes.push(index);
    found.searched = this.lines.length - 1;
    return found.indexes;
  }
}
