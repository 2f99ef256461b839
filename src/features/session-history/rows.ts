export type { SessionRow as SearchedSession } from '../../platform/db/tables/sessions.js'; // TEMP
export { noSession, requireSession } from '../sessions/store.js'; // TEMP
