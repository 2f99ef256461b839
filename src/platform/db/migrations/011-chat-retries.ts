export const chatRetries = `
create table open_chat_calls (
  task_id uuid primary key,
  fingerprint text not null,
  retry_count int,
  holder uuid,
  hung_up boolean not null default false,
  version int not null default 0,
  seen_at timestamptz not null default now()
);
create index open_chat_calls_fingerprint on open_chat_calls (fingerprint);
create index open_chat_calls_seen_at on open_chat_calls (seen_at);

alter table session_imports add column reader_version int not null default 1;
create index session_imports_reader_version on session_imports (reader_version);
`;
