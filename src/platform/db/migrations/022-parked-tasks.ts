export const parkedTasks = `
alter table tasks add column cancelled_by text;
create index tasks_answered on tasks (seq) where slot = 'parked' and question is null;

alter table attempts add column handover json;
alter table attempts add column parking boolean not null default false;
alter table attempts add column parked boolean not null default false;
alter table attempts add column answered_at timestamptz;
`;
