// Starting a parallel worker costs more than a search's scan of an index, and a search runs its scans side by side anyway.
export const searchSpeed = `
alter table session_terms set (parallel_workers = 0);
alter table sessions set (parallel_workers = 0);
create index sessions_filters on sessions (agent, updated_at, search_key)
  include (session_id, created_at, duration_seconds, is_internal);
`;
