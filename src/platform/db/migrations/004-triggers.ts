export const triggers = `
create table triggers (
  trigger_id uuid primary key,
  seq bigint generated always as identity unique,
  workflow_id text not null,
  name text not null,
  mode text not null,
  status text not null,
  message text,
  terms json not null,
  sealed_requests text not null,
  secret_hash text,
  session_id uuid,
  agent text,
  fallback_reason text,
  checks integer not null default 0,
  check_task_id uuid,
  task_id uuid,
  awaited_task_id uuid,
  paused boolean not null default false,
  schedule_id uuid,
  fire_count integer not null default 0,
  chain_id uuid,
  chain_position integer,
  response_text text,
  error text,
  revision integer not null default 1,
  told_revision integer not null default 0,
  created_by text,
  created_by_task_id uuid,
  created_at timestamptz not null default now(),
  checked_at timestamptz not null default now(),
  next_at timestamptz,
  expires_at timestamptz,
  fired_at timestamptz,
  delivered_at timestamptz,
  ended_at timestamptz
);
create index triggers_active on triggers (checked_at) where ended_at is null;
create index triggers_ended on triggers (ended_at) where ended_at is not null;
create index triggers_untold on triggers (seq) where told_revision < revision;
create index triggers_awaiting on triggers (awaited_task_id) where awaited_task_id is not null;
create index triggers_check on triggers (check_task_id) where check_task_id is not null;
create index triggers_task on triggers (task_id) where task_id is not null;
create index triggers_session on triggers (session_id, seq) where session_id is not null;
create index triggers_schedule on triggers (schedule_id, seq) where schedule_id is not null;
create index triggers_chain on triggers (chain_id) where chain_id is not null;
`;
