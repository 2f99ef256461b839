export const registryEdits = `
`;
