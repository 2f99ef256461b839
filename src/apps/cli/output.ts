import type { TaskRecord } from '../../contract/api/record.js';

export interface JsonOption {
  json?: boolean;
}

/** Replaces control characters, because names and errors come from users and agents and could drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** Writes to standard error, so that piped output holds only the result. */
export function printNotice(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

export function table(rows: string[][]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  return rows
    .map((row) =>
      row.map((cell, column) => (column < row.length - 1 ? cell.padEnd(widths[column] ?? 0) : cell)).join('  '),
    )
    .join('\n');
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** A 0.1 server's records have no warnings. */
export function warningsOf({ warnings = [] }: Partial<TaskRecord>): string[] {
  return warnings;
}

export function describeStatus(task: TaskRecord): string {
  const { status, reason } = task;
  const { length } = warningsOf(task);
  const ending = reason && status !== 'completed' ? `${status} (${reason})` : status;
  return length > 0 ? `${ending} with ${plural(length, 'warning')}` : ending;
}

export function taskTable(tasks: TaskRecord[]): string {
  const rows = tasks.map((task) => [
    task.task_id,
    describeStatus(task),
    task.agent ?? '-',
    `${task.created_at.slice(0, 19)}Z`,
    task.name.replace(/\s/g, ' '),
  ]);
  return table([['ID', 'STATUS', 'AGENT', 'CREATED', 'NAME'], ...rows]);
}

/** Exits once the output is written; idle connections would otherwise hold the process for seconds. */
export async function exit(): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit();
}
