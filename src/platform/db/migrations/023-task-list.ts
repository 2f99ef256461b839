export const taskList = `
`;
