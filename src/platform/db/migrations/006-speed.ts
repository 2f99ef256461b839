export const speed = `
alter table attempts add column warm_start boolean not null default false;

create table warm_pods (
  name text primary key,
  namespace text not null,
  agent text not null,
  fit text not null,
  created_at timestamptz not null default now(),
  ready_at timestamptz,
  retired boolean not null default false,
  task_id uuid,
  attempt integer,
  sealed_variables text,
  accepted_at timestamptz,
  unique (task_id, attempt),
  foreign key (task_id, attempt) references attempts on delete cascade
);

create unlogged table paces (name text primary key, next_at timestamptz not null);

create index tasks_tags on tasks using gin ((tags::jsonb));

alter table log_chunks alter column bytes set storage external;
`;
