// A delivery has no foreign keys: it is stored with a task's ending, which a deletion elsewhere must not fail.
export const webhooks = `
create table webhooks (
  webhook_id uuid primary key,
  name text not null,
  platform text not null,
  sealed_url text not null,
  masked_url text not null,
  sealed_secret text not null,
  events jsonb not null,
  agent_filter jsonb,
  enabled boolean not null,
  auto_disabled boolean not null default false,
  consecutive_failures integer not null default 0,
  idle_threshold_seconds integer not null,
  low_confidence_only boolean not null,
  created_at timestamptz not null default now()
);

create table webhook_deliveries (
  delivery_id uuid primary key default gen_random_uuid(),
  seq bigint generated always as identity,
  webhook_id uuid,
  task_id uuid,
  question_id text,
  payload json not null,
  status text not null,
  attempts integer not null default 0,
  http_status integer,
  error text,
  created_at timestamptz not null default now(),
  due_at timestamptz,
  started_at timestamptz
);
create index webhook_deliveries_history on webhook_deliveries (webhook_id, seq);
create index webhook_deliveries_own on webhook_deliveries (task_id) where webhook_id is null;
create index webhook_deliveries_open on webhook_deliveries (due_at) where due_at is not null;
`;
