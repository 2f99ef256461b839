export const parkedTasks = `
`;
