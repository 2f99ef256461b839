export const cancelCauses = `
alter table tasks add column cancel_cause text;
`;
