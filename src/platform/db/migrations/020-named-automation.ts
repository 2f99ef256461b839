export const namedAutomation = `
alter table triggers
  add column slug text,
  add column body_file_id uuid,
  add column cancelled_by text,
  add column failure_unannounced boolean not null default false;
create unique index triggers_slug on triggers (slug) where slug is not null;
create index triggers_unannounced on triggers (seq) where failure_unannounced;

alter table webhooks add column slug text unique;
create index webhook_deliveries_task on webhook_deliveries (task_id) where webhook_id is not null;
`;
