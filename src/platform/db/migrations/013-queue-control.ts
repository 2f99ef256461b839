// A B-tree refuses a value of over 2,700 bytes, and a Temporal server may allow a longer workflow id. A hash index has no limit.
export const queueControl = `
alter table queue_limits add column paused_at timestamptz, add column paused_by text, add column pause_reason text;
create index tasks_workflow on tasks using hash (workflow_id);
create index tasks_cancelling on tasks (seq) where cancel_requested and ended_at is null;
`;
