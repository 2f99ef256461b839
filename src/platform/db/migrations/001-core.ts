export const core = `
create table installation (id uuid primary key);
insert into installation values (gen_random_uuid());

create table registry (
  kind text not null,
  slug text not null,
  version integer not null,
  body json not null,
  active boolean not null,
  max_concurrent integer,
  created_at timestamptz not null default now(),
  primary key (kind, slug, version)
);
create unique index registry_active on registry (kind, slug) where active;

create table tasks (
  task_id uuid primary key,
  seq bigint generated always as identity unique,
  workflow_id text not null,
  run_id text,
  request_hash text not null,
  dedupe_key text not null,
  name text not null,
  agent text,
  agent_version integer,
  spec json,
  status text not null,
  reason text,
  message text,
  attempt integer not null default 0,
  priority integer not null,
  slot text,
  cancel_requested boolean not null default false,
  created_by text,
  created_at timestamptz not null default now(),
  started_at timestamptz,
  completed_at timestamptz,
  ended_at timestamptz,
  checked_at timestamptz not null default now(),
  exit_code double precision,
  error text,
  result_key text,
  result_metadata json,
  result_text text,
  tokens_used double precision,
  cost_usd double precision,
  log_stream text,
  brief_key text,
  brief_sha256 text,
  session_id text,
  metadata json not null,
  tags json not null
);
create index tasks_dedupe on tasks (dedupe_key);
create index tasks_run on tasks (run_id);
create index tasks_status on tasks (status, seq);
create index tasks_agent on tasks (agent, seq);
create index tasks_waiting on tasks (priority, seq) where slot = 'waiting';
create index tasks_holding on tasks (agent) where slot in ('granted', 'held');
create index tasks_active on tasks (checked_at) where ended_at is null;
create index tasks_ended on tasks (ended_at) where ended_at is not null;

create table task_inputs (
  task_id uuid primary key references tasks on delete cascade,
  texts json not null,
  program json not null,
  sealed_callback_token text
);

create table attempts (
  task_id uuid not null references tasks on delete cascade,
  attempt integer not null,
  token_hash text not null,
  memory text,
  launched boolean not null default false,
  launched_at timestamptz not null default now(),
  started_at timestamptz,
  completed_at timestamptz,
  reason text,
  error text,
  exit_code double precision,
  reported_reason text,
  reported_text text,
  called_back boolean not null default false,
  found_ending json,
  stopped boolean not null default false,
  cleaned boolean not null default false,
  log_end bigint not null default 0,
  log_complete boolean not null default false,
  log_segments json,
  log_reader text,
  primary key (task_id, attempt)
);
create index attempts_open on attempts (task_id) where not cleaned;

create table log_chunks (
  task_id uuid not null,
  attempt integer not null,
  start bigint not null,
  bytes bytea not null,
  primary key (task_id, attempt, start),
  foreign key (task_id, attempt) references attempts on delete cascade
);

create table api_keys (
  name text primary key,
  role text not null,
  key_hash text not null unique,
  created_at timestamptz not null default now(),
  revoked_at timestamptz
);

create table queue_limits (role text primary key, max_concurrent integer, max_queued integer);
create table workers (worker_id text primary key, alive_until timestamptz not null, runtime_error text);
create table rate_limits (key text primary key, window_start timestamptz not null, count integer not null);
`;
