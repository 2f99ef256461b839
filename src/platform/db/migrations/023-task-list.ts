/** The first index finds a tag in any letter case, and the second the few tasks that wait for a person. */
export const taskList = `
create index tasks_lower_tags on tasks using gin ((lower(tags::text)::jsonb));
create index tasks_asking on tasks (seq) where question is not null;
`;
