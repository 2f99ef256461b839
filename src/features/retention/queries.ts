// Finds what LONGHAUL_RETENTION may remove: what has expired, and is not needed by work that is still to come.
// Reads `tasks`, `attempts`, `files`, `task_files`, `registry` and `triggers`.
// JSON is searched as text here, because PostgreSQL cannot parse a value that holds a NUL.
import { sql, type RawBuilder } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { ScheduledInputs } from '../triggers/in-use.js';

/** The ids of the files named by a schedule, an active agent, or an agent's version that a schedule pins. */
function namedFiles({ fileIds, agents }: ScheduledInputs): RawBuilder<string> {
  const pins = agents.map(({ slug, version }) => `${slug}@${version}`);
  return sql`(
    select unnest(${fileIds}::uuid[])
    union all
    select id[1]::uuid from registry, regexp_matches(body::text, '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}', 'g') id
    where kind = 'agents' and (active or slug || '@' || version = any(${pins}::text[])))`;
}

/** Whether the aliased task's session has a task that has not expired, or a trigger that will continue it. */
function isSessionInUse(alias: string, expiry: Date): RawBuilder<boolean> {
  const sessionId = sql.ref(`${alias}.session_id`);
  return sql`(
    exists (select from tasks recent
      where recent.session_id = ${sessionId} and (recent.ended_at is null or recent.ended_at >= ${expiry}))
    or ${sessionId} in (select session_id::text from triggers where ended_at is null and session_id is not null))`;
}

/** Whether a row of `tasks` that ended before `expiry` is still needed. */
function isTaskInUse(scheduled: ScheduledInputs, expiry: Date): RawBuilder<boolean> {
  const later = sql`select from tasks later where later.session_id = tasks.session_id and later.seq > tasks.seq`;
  // A session's files go with its last task.
  const isLastOfSession = sql`not exists (${later})`;
  // A task also gets the inputs of its session's earlier tasks, which it finds through their rows in `task_files`.
  const hasInheritedInput = sql`exists (select from task_files own where own.task_id = tasks.task_id and not exists (
    ${later} and exists (select from task_files again
      where again.task_id = later.task_id and again.file_id = own.file_id and again.folder = own.folder)))`;
  const hasNeededOutput = sql`exists (select from files where files.task_id = tasks.task_id and (
    files.file_id in ${namedFiles(scheduled)}
    or files.file_id in (select file_id from task_files join tasks reader using (task_id)
      where ${isSessionInUse('reader', expiry)})))`;
  const hasNeededBrief = sql`tasks.brief_key like 'briefs/' || tasks.task_id || '/%'
    and tasks.brief_key in (select unnest(${scheduled.briefKeys}::text[])
      union all select substring(spec::text from '"briefKey":"([^"]+)"') from tasks where ended_at is null)`;
  const isAwaited = sql`exists (select from triggers where triggers.ended_at is null
    and (triggers.task_id = tasks.task_id or triggers.check_task_id = tasks.task_id))`;
  return sql`coalesce(((${isLastOfSession} or ${hasInheritedInput}) and ${isSessionInUse('tasks', expiry)})
    or ${hasNeededOutput} or (${hasNeededBrief}) or ${isAwaited}, false)`;
}

/** The ids of the cleaned-up tasks that ended before `expiry` and are not in use, oldest first. */
export async function listExpiredTasks(
  db: Db,
  scheduled: ScheduledInputs,
  expiry: Date,
  limit: number,
): Promise<string[]> {
  const rows = await db
    .selectFrom('tasks')
    .select('task_id')
    .where('ended_at', '<', expiry)
    .where('task_id', 'not in', db.selectFrom('attempts').select('task_id').where('cleaned', '=', false))
    .where(sql<boolean>`not ${isTaskInUse(scheduled, expiry)}`)
    .orderBy('ended_at')
    .limit(limit)
    .execute();
  return rows.map(({ task_id }) => task_id);
}

/** The ids of the complete uploads from before `expiry` that no task, agent or schedule names. */
export async function listUnusedUploads(
  db: Db,
  scheduled: ScheduledInputs,
  expiry: Date,
  limit: number,
): Promise<string[]> {
  const rows = await db
    .selectFrom('files')
    .select('file_id')
    .where('kind', '=', 'upload')
    .where('complete', '=', true)
    .where('created_at', '<', expiry)
    .where('file_id', 'not in', db.selectFrom('task_files').select('file_id'))
    .where('file_id', 'not in', namedFiles(scheduled))
    .limit(limit)
    .execute();
  return rows.map(({ file_id }) => file_id);
}
