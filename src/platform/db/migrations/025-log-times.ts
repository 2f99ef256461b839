export const logTimes = `
create table log_times (
  task_id uuid not null,
  attempt int not null,
  at timestamptz not null,
  start bigint not null,
  stop bigint not null,
  primary key (task_id, attempt, at),
  foreign key (task_id, attempt) references attempts on delete cascade
);
`;
