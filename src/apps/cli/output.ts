import { once } from 'node:events';
import type { TaskRecord } from '../../contract/api/record.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { printable, printableOutput, revealed } from './safe-text.js';

export interface JsonOption {
  json?: boolean;
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** Writes to standard error, so that piped output holds only the result. */
export function printNotice(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** With `--json`, standard error holds nothing but an error. */
export function noticesUnless(json: boolean | undefined): (text: string) => void {
  return json ? (): void => undefined : printNotice;
}

export function printWarnings(warnings: string[] = []): void {
  for (const warning of warnings) printNotice(`warning: ${warning}`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${revealed(stringifyExact(value, null, 2))}\n`);
}

export function printJsonLine(value: unknown, stream: NodeJS.WriteStream = process.stdout): void {
  stream.write(`${revealed(stringifyExact(value))}\n`);
}

export async function printYaml(value: unknown): Promise<void> {
  const { stringifyYaml } = await import('../../lib/exact-yaml.js');
  print(revealed(stringifyYaml(value)).trimEnd());
}

/** Prints a log or a patch. A pipe or a file gets the exact bytes. */
export async function printOutput(output: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const part of process.stdout.isTTY ? printableOutput(output) : output)
    if (!process.stdout.write(part)) await once(process.stdout, 'drain');
}

export function oneLine(text: string): string {
  return printable(text).replace(/\s/g, ' ');
}

/** Only the last cell of a row may have several lines. They are indented, so that none can pass for a row. */
export function table(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, oneLine(cell).length);
  const format = (row: string[]): string => {
    const start = row
      .slice(0, -1)
      .map((cell, column) => `${oneLine(cell).padEnd(widths[column] ?? 0)}  `)
      .join('');
    const last = printable(row.at(-1) ?? '').replaceAll('\n', `\n${' '.repeat(start.length)}`);
    return (start + last).trimEnd();
  };
  return rows.map(format).join('\n');
}

type FieldValue = string | number | null | undefined;

/** A name and a value on each line. A list gives a line for each item, and what has no value is left out. */
export function fieldTable(fields: Record<string, FieldValue | string[]>): string {
  const rows = Object.entries(fields).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => [name, String(item)]),
  );
  return table(rows);
}

export function printNextCursor(cursor: string | null): void {
  if (cursor) print(`There are more: add --cursor ${cursor}`);
}

/** An ISO time without its milliseconds. */
export function shortTime(time: string): string {
  return `${time.slice(0, 19)}Z`;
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
  if (task.needs_input) return 'needs input';
  const { length } = warningsOf(task);
  const ending = reason && status !== 'completed' ? `${status} (${reason})` : status;
  return length > 0 ? `${ending} with ${plural(length, 'warning')}` : ending;
}

export function taskTable(tasks: TaskRecord[]): string {
  const rows = tasks.map((task) => [
    task.task_id,
    describeStatus(task),
    task.agent ?? '-',
    shortTime(task.created_at),
    oneLine(task.name),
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
