// What an agent CLI is told before its task, when its conversation would otherwise mislead it.
import { truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { findTaskTexts } from '../tasks/store/inputs.js';
import { findEarlierTasks, type EarlierTask } from './queries.js';

const MAX_RECAP_TASKS = 50;
const MAX_RECAP_CHARACTERS = 60_000;
const MAX_TEXT_CHARACTERS = 8000;

const IMPORTED =
  'The conversation so far was imported from another machine, without its files. What it read, wrote or installed ' +
  'there is not here, unless it is in your working folder. Look before you rely on a file, and say so if one is missing.';
const FORGOTTEN =
  'A task of this session was deleted, so the turns of its earlier tasks are no longer in your conversation.';
const RECAP =
  'Here are the prompts and final answers of the latest tasks that remain. They are over; do not do them again.';

async function describeTask(db: Db, { task_id, status, result_text }: EarlierTask): Promise<string> {
  const texts = await findTaskTexts(db, task_id);
  const prompt = [texts?.instructions, texts?.context].filter(Boolean).join('\n\n');
  return [
    `<earlier_task status="${status}">`,
    `<prompt>\n${truncate(prompt, MAX_TEXT_CHARACTERS)}\n</prompt>`,
    `<answer>\n${truncate(result_text ?? '', MAX_TEXT_CHARACTERS)}\n</answer>`,
    '</earlier_task>',
  ].join('\n');
}

async function recapFor(db: Db, task: TaskRow): Promise<string[]> {
  const described: string[] = [];
  let characters = 0;
  for (const earlier of await findEarlierTasks(db, task, MAX_RECAP_TASKS)) {
    const text = await describeTask(db, earlier);
    if ((characters += text.length) > MAX_RECAP_CHARACTERS) break;
    described.unshift(text);
  }
  return described.length > 0 ? [`${FORGOTTEN} ${RECAP}`, ...described] : [FORGOTTEN];
}

/** It is made at each check-in and stored in no brief or event, so that a later deletion has no more copies to find. */
export async function prefaceFor(db: Db, task: TaskRow, session: SessionRow | undefined): Promise<string | undefined> {
  if (!session) return undefined;
  const parts = [
    ...(session.source === 'import' && session.saved_by === null ? [IMPORTED] : []),
    ...(session.needs_recap ? await recapFor(db, task) : []),
  ];
  return parts.length > 0 ? [...parts, 'Your task now:'].join('\n\n') : undefined;
}
