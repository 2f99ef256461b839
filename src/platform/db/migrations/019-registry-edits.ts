export const registryEdits = `
alter table registry add column created_by text;
`;
