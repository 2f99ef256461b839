/** A search by a part of the name reads this index alone, and no row that does not match. */
export const names = `
create index tasks_names on tasks (seq, lower(name)) include (name);
`;
