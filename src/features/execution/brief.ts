import { createHash } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import { singular, type RegistryBody } from '../../contract/api/registry.js';
import { hasFiles, type BriefSkill } from '../../contract/api/skill-files.js';
import type { Brief } from '../../contract/runner/brief.js';
import { StepError } from '../../contract/workflow/errors.js';
import { describeError } from '../../lib/errors.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { Pinned, TaskTexts } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { DiskFull } from '../../platform/storage/disk.js';
import { StoreUnavailable, type ObjectStore, type StoredObject } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import { findVersion } from '../registry/entries.js';
import { specOf } from '../tasks/spec.js';
import { setTaskBrief } from '../tasks/store/details.js';
import { requireTaskWith } from '../tasks/store/inputs.js';
import { requireTask } from '../tasks/store/reads.js';

function tooLarge(): StepError {
  return new StepError('BriefAssemblyError', `The brief is larger than ${LIMITS.briefBytes / MIB} MiB.`);
}

function pinnedBodies<Kind extends 'skills' | 'configs'>(
  db: Db,
  kind: Kind,
  pins: Pinned[],
): Promise<{ slug: string; body: RegistryBody<Kind> }[]> {
  return Promise.all(
    pins.map(async (pin) => {
      const entry = await findVersion(db, kind, pin);
      if (!entry)
        throw new StepError(
          'BriefAssemblyError',
          `Version ${pin.version} of the ${singular(kind)} '${pin.slug}' is gone.`,
        );
      return { slug: pin.slug, body: entry.body as RegistryBody<Kind> };
    }),
  );
}

async function composeBrief(db: Db, task: TaskRow, texts: TaskTexts): Promise<Buffer> {
  const spec = specOf(task);
  const brief: Brief = {
    task_id: task.task_id,
    task_name: task.name,
    agent: task.agent,
    system_prompt: texts.systemPrompt,
    skills: (await pinnedBodies(db, 'skills', spec.skills)).map(({ slug, body }): BriefSkill => ({
      slug,
      instructions: body.instructions,
      ...(hasFiles(body) && { files: body.files }),
    })),
    configs: (await pinnedBodies(db, 'configs', spec.configs)).map(({ slug, body }) => ({
      slug,
      content: body.content,
    })),
    instructions: texts.instructions,
    context: texts.context,
  };
  const bytes = Buffer.from(stringifyExact(brief));
  if (bytes.length > LIMITS.briefBytes) throw tooLarge();
  return bytes;
}

async function hashStoredBrief(store: ObjectStore, key: string): Promise<string> {
  const object = await store.get(key);
  if (!object) throw new StepError('BriefAssemblyError', `brief_key: the store has no object '${key}'.`);
  if (object.size > LIMITS.briefBytes) {
    object.stream.destroy();
    throw tooLarge();
  }
  const hash = createHash('sha256');
  try {
    for await (const bytes of object.stream) hash.update(bytes as Buffer);
  } catch (cause) {
    throw new StoreUnavailable(`The object store broke off while sending the brief: ${describeError(cause)}`, {
      cause,
    });
  }
  const actual = hash.digest('hex');
  const named = /\/([0-9a-f]{64})\.json$/.exec(key)?.[1];
  if (named && named !== actual) {
    throw new StepError('BriefAssemblyError', `brief_key: the object's SHA-256 is ${actual}, not the one in its name.`);
  }
  return actual;
}

function throwAsStepError(cause: unknown): never {
  if (cause instanceof StepError || cause instanceof DiskFull) throw cause;
  const type = cause instanceof StoreUnavailable ? 'StoreUnavailableError' : 'BriefAssemblyError';
  throw new StepError(type, describeError(cause), { cause });
}

async function storeBrief(store: ObjectStore, taskId: string, bytes: Buffer): Promise<{ key: string; sha256: string }> {
  const hash = sha256(bytes);
  const key = `briefs/${taskId}/${hash}.json`;
  await store.put(key, bytes, 'application/json').catch(throwAsStepError);
  return { key, sha256: hash };
}

/** Stores the brief, or checks the one that a controller stored, and returns its key. */
export async function assembleBrief({ db, store }: Deps<'db' | 'store'>, taskId: string): Promise<string> {
  const { texts, ...task } = await requireTaskWith(db, taskId, 'texts');
  // This step is repeated after a worker dies, and must not then fail a task whose agent is already running.
  if (task.attempt > 0 && task.brief_key) return task.brief_key;
  const { briefKey } = specOf(task);
  const brief = briefKey
    ? { key: briefKey, sha256: await hashStoredBrief(store, briefKey).catch(throwAsStepError) }
    : await storeBrief(store, taskId, await composeBrief(db, task, texts));
  await setTaskBrief(db, taskId, brief);
  return brief.key;
}

export async function openBrief({ db, store }: Deps<'db' | 'store'>, taskId: string): Promise<StoredObject> {
  const { brief_key: key } = await requireTask(db, taskId);
  if (!key) throw new ApiError('not_found', 'The task has no brief yet.');
  const object = await store.get(key);
  if (!object) throw new ApiError('not_found', `The brief ${key} is no longer in the store.`);
  return object;
}
