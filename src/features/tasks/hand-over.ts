// Only a process with a worker can start a workflow eagerly, which spares it Temporal's task queue. So the API asks one.
import { sql } from 'kysely';
import { AGENT_KEY, STATUS_KEY } from '../../contract/workflow/search-attributes.js';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';
import { CHANGE_CHANNEL, notify } from '../../platform/db/database.js';
import { hasSearchAttributes } from '../../platform/temporal/calls.js';
import type { Services, WorkerServices } from '../services.js';
import { startWorkflow, type Unstarted } from './start-workflow.js';

const TIMEOUT_MS = 500;
/** A worker that is dead or deaf slows one submission in this long, rather than each. */
const REST_MS = 30_000;
const TOPIC = 'start/';

let restsUntil = 0;

function answerTopic(taskId: string): string {
  return `started/${taskId}`;
}

/** A worker that answers late was only busy, as in a burst, and that ends the rest. */
async function restUnless(answered: Promise<boolean>): Promise<void> {
  restsUntil = performance.now() + REST_MS;
  if (await answered) restsUntil = 0;
}

/** Has a live worker start the task's workflow. Returns the run's id, unless no worker did so in time. */
export async function handOver({ db, changes }: Services, taskId: string): Promise<string | undefined> {
  if (performance.now() < restsUntil) return undefined;
  const answered = changes.next(answerTopic(taskId), REST_MS);
  const { rows } = await sql`
    select pg_notify(${CHANGE_CHANNEL}, ${TOPIC} || worker_id || ${`/${taskId}`})
    from (select worker_id from workers where alive_until > ${new Date()} order by random() limit 1) chosen`.execute(
    db,
  );
  if (rows.length === 0) return undefined;
  await withTimeout(TIMEOUT_MS, answered).catch(() => void restUnless(answered));
  const task = await db.selectFrom('tasks').select('run_id').where('task_id', '=', taskId).executeTakeFirst();
  return task?.run_id ?? undefined;
}

async function takeOver(services: Services, taskId: string): Promise<void> {
  const task: Unstarted | undefined = await services.db
    .selectFrom('tasks')
    .select(['task_id', 'workflow_id', 'name', 'agent', 'priority', 'created_at'])
    .where('task_id', '=', taskId)
    .where('run_id', 'is', null)
    .executeTakeFirst();
  if (!task) return;
  // Given at the start, they cost Temporal no write of their own.
  const attributes = [
    { key: STATUS_KEY, value: 'queued' },
    ...(task.agent ? [{ key: AGENT_KEY, value: task.agent }] : []),
  ];
  await startWorkflow(services, task, (await hasSearchAttributes(services.temporal)) ? attributes : []);
}

/** Starts the workflows that are handed to this worker, until the signal aborts. What fails here, the API does itself. */
export function takeHandOvers(services: WorkerServices, signal: AbortSignal): void {
  const own = `${TOPIC}${services.workerId}/`;
  services.changes.onAny((topic) => {
    if (!topic.startsWith(own)) return;
    const taskId = topic.slice(own.length);
    takeOver(services, taskId)
      .then(() => notify(services.db, answerTopic(taskId)))
      .catch((error: unknown) =>
        services.log.warn({ task_id: taskId, error: describeError(error) }, 'Could not start a workflow for the API'),
      );
  }, signal);
}
