import { sql, type RawBuilder } from 'kysely';
import type { ParsedSessionQuery } from '../../../contract/api/sessions-requests.js';

type Filters = Partial<ParsedSessionQuery> & { workspace?: string };

function hasAnyTag(names: string[]): RawBuilder<unknown> {
  return sql`session_id in (select session_id from session_tags where name = any(${names}::text[]))`;
}

/** A condition on `sessions`, or undefined when nothing is filtered. */
export function filterFor(filters: Filters): RawBuilder<boolean> | undefined {
  const { agent, workspace, tags = [], tag_mode, from, to, min_duration, max_duration } = filters;
  const tagGroups = tag_mode === 'or' && tags.length > 0 ? [tags] : tags.map((name) => [name]);
  const conditions = [
    agent !== undefined && sql`agent = ${agent}`,
    workspace !== undefined && sql`rtrim(workspace, '/') = rtrim(${workspace}, '/')`,
    from !== undefined && sql`updated_at >= ${from}`,
    // Answers show milliseconds, and the database keeps microseconds.
    to !== undefined && sql`created_at < ${to}::timestamptz + interval '1 millisecond'`,
    min_duration !== undefined && sql`duration_seconds >= ${min_duration}`,
    max_duration !== undefined && sql`duration_seconds <= ${max_duration}`,
    ...tagGroups.map(hasAnyTag),
  ].filter((condition) => condition !== false);
  return conditions.length > 0 ? sql`${sql.join(conditions, sql` and `)}` : undefined;
}
