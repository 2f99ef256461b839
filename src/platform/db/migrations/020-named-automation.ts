export const namedAutomation = `
`;
