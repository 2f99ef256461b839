import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isFileName } from '../../contract/api/files.js';
import { describeError } from '../../lib/errors.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { writeWithFolders } from '../../lib/files.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure } from '../attempt/failure.js';

export function taskText({ brief }: Attempt): string {
  const { instructions = '', context } = brief;
  return context ? `${instructions}\n\n## Context\n\n${context}` : instructions;
}

export function configFile({ slug, content }: { slug: string; content: unknown }): { name: string; text: string } {
  return typeof content === 'string'
    ? { name: slug, text: content }
    : { name: `${slug}.json`, text: stringifyExact(content, null, 2) };
}

/** Writes the task's text, configs and input files into HOME. */
export async function writeTaskFiles(attempt: Attempt, signal: AbortSignal): Promise<void> {
  const { home, brief, plan, api } = attempt;
  writeFileSync(join(home, 'TASK.md'), taskText(attempt));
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
