export type { FileRow } from './files.js'; // TEMP
export type { SessionRow } from './sessions.js'; // TEMP
