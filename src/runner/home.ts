import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isFileName } from '../contract/api/files.js';
import { describeError } from '../lib/errors.js';
import { AttemptFailure, type Run } from './run.js';

export function writeWithFolders(path: string, content: string, mode?: number): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

export function taskText({ brief }: Run): string {
  const { instructions = '', context } = brief;
  return context ? `${instructions}\n\n## Context\n\n${context}` : instructions;
}

export function configFile({ slug, content }: { slug: string; content: unknown }): { name: string; text: string } {
  return typeof content === 'string'
    ? { name: slug, text: content }
    : { name: `${slug}.json`, text: JSON.stringify(content, null, 2) };
}

/** Puts the task's text, configs and files where every agent finds them. */
export async function furnishHome(run: Run, signal: AbortSignal): Promise<void> {
  const { home, brief, plan, api } = run;
  writeFileSync(join(home, 'TASK.md'), taskText(run));
  for (const folder of ['task_files', 'reference_files']) mkdirSync(join(home, folder), { recursive: true });
  for (const { name, text } of (brief.configs ?? []).map(configFile))
    if (isFileName(name)) writeWithFolders(join(home, 'configs', name), text);
  for (const { id, name, folder, sha256 } of plan.inputs) {
    try {
      if (!isFileName(name)) throw new Error('its name is not allowed');
      const actual = await api.download(`agent/inputs/${id}`, join(home, folder, name), signal);
      if (actual !== sha256) throw new Error('it was changed in the store');
    } catch (error) {
      throw new AttemptFailure('workspace_failed', `The input '${name}' cannot be had: ${describeError(error)}`);
    }
  }
}
