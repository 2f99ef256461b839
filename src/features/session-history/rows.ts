export { noSession, requireSession, type SearchedSession } from '../sessions/store.js'; // TEMP
