/** Each role can do all that those before it can. */
export const ROLES = ['read', 'submit', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** The name under which `LONGHAUL_API_KEY` shows in records. */
export const ROOT_KEY_NAME = 'root';

/** The `created_by` of the summariser's tasks. No API key can have this name. */
export const SUMMARISER = '(summariser)';
