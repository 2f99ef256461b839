import { SIGNALS } from '../../contract/workflow/names.js';
import { runBatch } from '../../lib/batches.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { countQuestionSignal, listUnsignalledQuestions } from './store/questions.js';

/** Temporal refuses a workflow's signals after 10,000, so an agent that asks without end could lock out its callback. */
const MAX_SIGNALS = 1000;
const BATCH_SIZE = 200;
const CONCURRENCY = 10;

/** Tells workflows when their task begins and ceases to wait for a person, so that Temporal can show it. */
export async function signalQuestions({ db, temporal }: Deps<'db' | 'temporal'>): Promise<void> {
  await runBatch(await listUnsignalledQuestions(db, MAX_SIGNALS, BATCH_SIZE), CONCURRENCY, async (task) => {
    const identity = `${task.task_id}/${task.question_signals}`;
    await signalOnce(temporal, task, { name: SIGNALS.needsInput, identity, args: [task.question !== null] });
    await countQuestionSignal(db, task);
  });
}
