export const sessionUpkeep = `
alter table sessions add column forget_after_seq bigint, add column needs_recap boolean not null default false,
  add column labelled_at timestamptz;
create index sessions_forgetting on sessions (session_id) where forget_after_seq is not null;
create index sessions_unlabelled on sessions (updated_at) where labelled_at is distinct from indexed_at;

alter table session_entries add column label text;

create index tasks_summaries on tasks ((substring(metadata::text from '"summary_of":"([^"]+)"')))
  where created_by = '(summariser)';
create table discarded_summaries (
  task_id uuid primary key,
  session_id uuid not null,
  at timestamptz not null default now()
);
`;
