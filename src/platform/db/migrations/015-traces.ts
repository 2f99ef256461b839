export const traces = `
alter table tasks add column trace_context json;
alter table attempts add column pod_times jsonb, add column phase_marks json;
create table trace_exports (
  task_id uuid primary key references tasks on delete cascade,
  queued_at timestamptz not null default now(),
  due_at timestamptz not null default now()
);
create index trace_exports_due on trace_exports (due_at);
`;
