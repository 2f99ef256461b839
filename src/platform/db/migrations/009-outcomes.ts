export const outcomes = `
alter table attempts add column capabilities json, add column warnings json, add column workspace json,
  add column model text;
alter table sessions add column workspace_format integer not null default 1;

create table caches (
  key text primary key,
  object_key text not null,
  size_bytes bigint not null,
  used_at timestamptz not null default now()
);
`;
