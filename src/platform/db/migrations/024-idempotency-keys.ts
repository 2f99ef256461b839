export const idempotencyKeys = `
create table idempotency_keys (
  key_hash text primary key,
  request_hash text not null,
  creation_id uuid not null,
  held_until timestamptz,
  sealed_answer text,
  created_at timestamptz not null default now()
);
create index idempotency_keys_by_age on idempotency_keys (created_at);
`;
