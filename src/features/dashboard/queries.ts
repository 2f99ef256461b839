// The dashboard's read model. It reads `tasks`, `attempts` for the queue's depth, and what a task was given.
import { sql, type RawBuilder } from 'kysely';
import type { Workload } from '../../contract/api/dashboard.js';
import { ACTIVE_STATUSES, type Reason } from '../../contract/api/statuses.js';
import type { TaskInputSummary } from '../../contract/api/task-inputs.js';
import type { Workspace } from '../../contract/api/workspace.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { isInternal } from '../tasks/store/filters.js';

/** The time from `from` on, in buckets of `seconds` each. Bucket 0 holds `from`, and begins at `origin`. */
export interface Span {
  from: Date;
  origin: Date;
  seconds: number;
}

function bucketOf(column: string, { origin, seconds }: Span): RawBuilder<number> {
  // `extract` would compute in numeric, which is several times slower.
  return sql`floor(date_part('epoch', ${sql.ref(column)} - ${origin}::timestamptz) / ${seconds}::float8)::int`;
}

/** Only a task that had not ended before the span can count in it. An index serves this condition. */
function overlaps({ from }: Span): RawBuilder<boolean> {
  return sql`(ended_at is null or ended_at >= ${from})`;
}

export interface EndingGroup {
  bucket: number;
  agent: string | null;
  reason: Reason;
  is_internal: boolean;
  count: number;
  cost_usd: number | null;
  tokens_used: number | null;
}

export async function groupEndings(db: Db, span: Span): Promise<EndingGroup[]> {
  const { rows } = await sql<EndingGroup>`
    select ${bucketOf('ended_at', span)} as bucket, agent, reason, ${isInternal(overlaps(span))} as is_internal,
      count(*)::int as count,
      sum(least(cost_usd, 1e15)) filter (where cost_usd is not null) as cost_usd,
      sum(least(tokens_used, 1e15)) filter (where tokens_used is not null) as tokens_used
    from tasks where ended_at >= ${span.from} group by 1, 2, 3, 4`.execute(db);
  return rows;
}

interface StartPercentiles {
  /** Null for the whole span. */
  bucket: number | null;
  /** The median and the 95th percentile. */
  seconds: number[] | null;
}

export async function listStartPercentiles(db: Db, span: Span): Promise<StartPercentiles[]> {
  const { rows } = await sql<StartPercentiles>`
    select bucket, percentile_cont(array[0.5, 0.95]) within group (order by seconds) as seconds
    from (
      select ${bucketOf('started_at', span)} as bucket, greatest(0, date_part('epoch', started_at - created_at)) as seconds
      from tasks where ${overlaps(span)} and started_at >= ${span.from} and not ${isInternal(overlaps(span))}
    ) starts group by rollup (bucket)`.execute(db);
  return rows;
}

export interface QueueChange {
  /** -1 for all that happened before the span. */
  bucket: number;
  peak: number;
  change: number;
}

/** Works the queue's history out from when each task joined and left it, so that nothing has to sample it. */
export async function listQueueChanges(db: Db, span: Span): Promise<QueueChange[]> {
  const { rows } = await sql<QueueChange>`
    with waits as (
      select created_at, coalesce(launched_at, ended_at) as left_at
      from tasks left join attempts on attempts.task_id = tasks.task_id and attempts.attempt = 1
      where ${overlaps(span)} and coalesce(tasks.started_at, ended_at, now()) > created_at + interval '1 second'
        and coalesce(launched_at, ended_at, now()) > created_at + interval '1 second'
    ), steps as (
      select created_at as at, 1 as step from waits union all select left_at, -1 from waits where left_at is not null
    )
    select case when at < ${span.from} then -1 else ${bucketOf('at', span)} end as bucket,
      max(depth)::int as peak, sum(step)::int as change
    from (select at, step, sum(step) over (order by at) as depth from steps) depths group by 1`.execute(db);
  return rows;
}

export function countActiveTasks(db: Db): Promise<Omit<Workload, 'questions'>> {
  return db
    .selectFrom('tasks')
    .where('status', 'in', ACTIVE_STATUSES)
    .select([
      sql<number>`count(*) filter (where status = 'queued')::int`.as('queued'),
      sql<number>`count(*) filter (where status <> 'queued')::int`.as('running'),
      sql<number>`count(question) filter (where slot = 'parked')::int`.as('parked'),
      sql<number>`count(question)::int`.as('needs_input'),
    ])
    .executeTakeFirstOrThrow();
}

/** Oldest first. */
export function listTasksWithQuestions(
  db: Db,
  limit: number,
): Promise<Pick<TaskRow, 'task_id' | 'name' | 'question'>[]> {
  return db
    .selectFrom('tasks')
    .select(['task_id', 'name', 'question'])
    .where('status', 'in', ACTIVE_STATUSES)
    .where('question', 'is not', null)
    .orderBy('seq')
    .limit(limit)
    .execute();
}

const STATE_COLUMNS = [
  'task_id',
  'event_count',
  'status',
  'reason',
  'attempt',
  'message',
  'tokens_used',
  'cost_usd',
] as const;

type TaskState = Pick<TaskRow, (typeof STATE_COLUMNS)[number]> & { question_hash: string | null; is_parked: boolean };

/** Enough of each task to see whether its record or its events have changed. */
export function listTaskStates(db: Db, taskIds: string[]): Promise<TaskState[]> {
  return db
    .selectFrom('tasks')
    .select(STATE_COLUMNS)
    .select(sql<string | null>`md5(question::text)`.as('question_hash'))
    .select(sql<boolean>`slot is not distinct from 'parked'`.as('is_parked'))
    .where('task_id', 'in', taskIds)
    .execute();
}

export async function findWorkspace(db: Db, taskId: string): Promise<Workspace | undefined> {
  const inputs = await db.selectFrom('task_inputs').select('program').where('task_id', '=', taskId).executeTakeFirst();
  return inputs?.program.options?.workspace;
}

/** The request's files first, each kind by name. */
export function listInputFiles(db: Db, taskId: string): Promise<TaskInputSummary['files']> {
  return db
    .selectFrom('task_files')
    .leftJoin('files', 'files.file_id', 'task_files.file_id')
    .select(['task_files.file_id as id', 'folder', 'name', 'size_bytes'])
    .where('task_files.task_id', '=', taskId)
    .orderBy('folder', 'desc')
    .orderBy('name')
    .execute();
}
