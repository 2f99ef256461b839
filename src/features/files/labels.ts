// Each output's row is also kept beside its content, as a label. A database that was restored gets the row back from there.
import { posix } from 'node:path';
import { json } from 'node:stream/consumers';
import type { Db } from '../../platform/db/schema.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import { deleteOutput, insertOutput, type OutputFile } from './store.js';

const LABEL = 'label.json';

/** Frozen: stored objects hold this. */
interface Label {
  attempt: number;
  stored_at: string;
  file: OutputFile;
}

export function filesPrefix(taskId: string): string {
  return `files/${taskId}/`;
}

/** The label shares its content's folder, and so is removed with it. */
export function storeLabel(store: ObjectStore, attempt: number, file: OutputFile): Promise<void> {
  const label: Label = { attempt, stored_at: new Date().toISOString(), file };
  return store.put(
    `${posix.dirname(file.object_key)}/${LABEL}`,
    Buffer.from(JSON.stringify(label)),
    'application/json',
  );
}

/** The labels of a task's outputs, oldest first. */
export async function readLabels(store: ObjectStore, taskId: string): Promise<Label[]> {
  const labels: Label[] = [];
  for await (const key of store.list(filesPrefix(taskId))) {
    const object = key.endsWith(`/${LABEL}`) ? await store.get(key) : undefined;
    if (object) labels.push((await json(object.stream)) as Label);
  }
  return labels.sort((a, b) => a.stored_at.localeCompare(b.stored_at));
}

export async function restoreOutputs(transaction: Db, taskId: string, labels: Label[]): Promise<void> {
  for (const { attempt, file } of labels) {
    await deleteOutput(transaction, taskId, file);
    await insertOutput(transaction, { taskId, attempt }, file);
  }
}
