export const parkedTasks = `
alter table tasks add column cancelled_by text;
`;
