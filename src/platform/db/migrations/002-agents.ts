export const agents = `
create table sessions (
  session_id uuid primary key,
  source text not null,
  name text not null,
  agent text,
  agent_type text,
  workspace text,
  settings json not null,
  cli_session_id text,
  transcript_key text,
  workspace_key text,
  saved_by uuid,
  created_at timestamptz not null default now(),
  updated_at timestamptz not null default now()
);

alter table tasks add column question json, add column resumes boolean not null default false,
  add column event_count integer not null default 0;
create index tasks_session on tasks (session_id, seq);
alter table task_inputs add column sealed_webhook_url text;
alter table attempts add column event_count integer not null default 0, add column event_bytes bigint not null default 0,
  add column tokens_used double precision, add column cost_usd double precision,
  add column inbox_closed boolean not null default false;

create table task_events (
  task_id uuid not null references tasks on delete cascade,
  id integer not null,
  attempt integer not null,
  at timestamptz not null default now(),
  type text not null,
  event json not null,
  primary key (task_id, id)
);

create table task_messages (
  task_id uuid not null references tasks on delete cascade,
  id bigint generated always as identity,
  attempt integer not null,
  question_id text,
  input json not null,
  primary key (task_id, id)
);

create table files (
  file_id uuid primary key,
  kind text not null,
  task_id uuid references tasks on delete cascade,
  attempt integer,
  name text not null,
  output_name text,
  mime_type text not null,
  object_key text,
  size_bytes bigint,
  sha256 text,
  complete boolean not null default false,
  created_at timestamptz not null default now()
);
create index files_task on files (task_id);
create index files_uploads on files (created_at) where kind = 'upload';

create table task_files (
  task_id uuid not null references tasks on delete cascade,
  file_id uuid not null,
  folder text not null,
  primary key (task_id, file_id, folder)
);
`;
