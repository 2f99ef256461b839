export const search = `
alter table sessions add column search_key integer generated always as identity unique,
  add column indexed_at timestamptz, add column duration_seconds double precision not null default 0,
  add column is_internal boolean not null default false;
create index sessions_recent on sessions (updated_at, search_key);
create index sessions_stale on sessions (updated_at) where indexed_at is distinct from updated_at;

create table session_index (
  search_key integer primary key references sessions (search_key) on delete cascade,
  lease uuid,
  leased_until timestamptz not null default now(),
  progress json not null default '{}',
  next_position integer not null default 0,
  segment_characters integer not null default 0,
  message_count integer not null default 0,
  event_count bigint not null default 0,
  tagged_seq bigint not null default 0
);

create table session_entries (
  search_key integer not null references session_index on delete cascade,
  position integer not null,
  at timestamptz not null,
  task_id uuid,
  kind text not null,
  tool text,
  call_id text,
  flagged boolean not null,
  continues boolean not null,
  text text not null,
  stems text collate "C" not null,
  primary key (search_key, position)
);

create table session_terms (
  search_key integer not null references session_index on delete cascade,
  segment integer not null,
  position integer not null,
  weight smallint not null,
  term text collate "C" not null,
  followers bytea not null
);
create index session_terms_term on session_terms (term, search_key) include (position, weight, followers);
create index session_terms_segment on session_terms (search_key, segment);
alter table session_terms set (autovacuum_vacuum_insert_scale_factor = 0.01, autovacuum_vacuum_scale_factor = 0.02);

create table session_imports (
  session_id uuid primary key references sessions on delete cascade,
  object_key text not null,
  sha256 text not null,
  first_at timestamptz not null,
  last_at timestamptz not null
);
create table history_files (path text primary key, stamp text not null);

create table tags (name text primary key, color text not null);
create table session_tags (
  session_id uuid not null references sessions on delete cascade,
  name text not null references tags on delete cascade,
  primary key (session_id, name)
);
create index session_tags_name on session_tags (name, session_id);

create table session_summaries (
  session_id uuid primary key references sessions on delete cascade,
  generated text,
  generated_at timestamptz,
  edited text,
  edited_at timestamptz,
  covers text,
  due_at timestamptz,
  requested boolean not null default false,
  running boolean not null default false,
  task_id uuid,
  error text
);
create index session_summaries_due on session_summaries (requested, due_at) where due_at is not null;
create index session_summaries_running on session_summaries (session_id) where running;

create table chat_calls (fingerprint text primary key, task_id uuid not null, at timestamptz not null default now());
create index chat_calls_at on chat_calls (at);
`;
