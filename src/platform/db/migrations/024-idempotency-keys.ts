export const idempotencyKeys = `
`;
