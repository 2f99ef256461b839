// What LONGHAUL_RETENTION must leave alone, because work that is still to come names it.
// JSON is searched as text here, because PostgreSQL cannot take apart a value that holds a NUL.
import { sql, type RawBuilder } from 'kysely';
import type { ScheduledInputs } from '../triggers/in-use.js';

/** The ids of the files that a schedule names, or an agent that is active or that a schedule pins. */
export function namedFiles({ fileIds, agents }: ScheduledInputs): RawBuilder<string> {
  const pins = agents.map(({ slug, version }) => `${slug}@${version}`);
  return sql`(
    select unnest(${fileIds}::uuid[])
    union all
    select id[1]::uuid from registry, regexp_matches(body::text, '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}', 'g') id
    where kind = 'agents' and (active or slug || '@' || version = any(${pins}::text[])))`;
}

/** Whether the session of the task with this alias has a task that has not expired, or a trigger that will continue it. */
function sessionGoesOn(alias: string, expiry: Date): RawBuilder<boolean> {
  const sessionId = sql.ref(`${alias}.session_id`);
  return sql`(
    exists (select from tasks recent
      where recent.session_id = ${sessionId} and (recent.ended_at is null or recent.ended_at >= ${expiry}))
    or ${sessionId} in (select session_id::text from triggers where ended_at is null and session_id is not null))`;
}

/** Whether a row of `tasks` that ended before `expiry` is still needed. */
export function isTaskInUse(scheduled: ScheduledInputs, expiry: Date): RawBuilder<boolean> {
  const later = sql`select from tasks later where later.session_id = tasks.session_id and later.seq > tasks.seq`;
  // A session's files go with its last task.
  const isLastOfSession = sql`not exists (${later})`;
  // Each turn gets the inputs of the earlier ones, and knows of them through these.
  const bringsInput = sql`exists (select from task_files own where own.task_id = tasks.task_id and not exists (
    ${later} and exists (select from task_files again
      where again.task_id = later.task_id and again.file_id = own.file_id and again.folder = own.folder)))`;
  const hasNeededOutput = sql`exists (select from files where files.task_id = tasks.task_id and (
    files.file_id in ${namedFiles(scheduled)}
    or files.file_id in (select file_id from task_files join tasks reader using (task_id)
      where ${sessionGoesOn('reader', expiry)})))`;
  const hasNeededBrief = sql`tasks.brief_key like 'briefs/' || tasks.task_id || '/%'
    and tasks.brief_key in (select unnest(${scheduled.briefKeys}::text[])
      union all select substring(spec::text from '"briefKey":"([^"]+)"') from tasks where ended_at is null)`;
  const isAwaited = sql`exists (select from triggers where triggers.ended_at is null
    and (triggers.task_id = tasks.task_id or triggers.check_task_id = tasks.task_id))`;
  return sql`coalesce(((${isLastOfSession} or ${bringsInput}) and ${sessionGoesOn('tasks', expiry)})
    or ${hasNeededOutput} or (${hasNeededBrief}) or ${isAwaited}, false)`;
}
