const ESCAPE = String.fromCharCode(27);
const BELL = String.fromCharCode(7);
const TERMINAL_CODES = new RegExp(
  `${ESCAPE}(\\[[0-?]*[ -/]*[@-~]|\\][^${BELL}${ESCAPE}]*(${BELL}|${ESCAPE}\\\\))`,
  'g',
);

/** A line as a terminal would leave it: without colour codes, and with only the last state of a progress bar. */
export function asShown(line: string): string {
  const text = line.trimEnd();
  return text.slice(text.lastIndexOf('\r') + 1).replace(TERMINAL_CODES, '');
}

/** A log that arrives in pieces. */
export class LogLines {
  /** The last is the line that is still being written. */
  private readonly lines = [''];
  private found = { needle: '', searched: 0, indexes: [] as number[] };

  get count(): number {
    return this.lines.length - (this.lines.at(-1) ? 0 : 1);
  }

  append(text: string): void {
    const [first = '', ...rest] = text.split('\n');
    this.lines[this.lines.length - 1] += first;
    for (const line of rest) this.lines.push(line);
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
