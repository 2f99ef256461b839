export const sessionUpkeep = `
`;
