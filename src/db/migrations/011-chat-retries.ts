export const chatRetries = ``;
