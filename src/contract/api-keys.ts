/** Each role can do all that those before it can. */
export const ROLES = ['read', 'submit', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** The name under which `LONGHAUL_API_KEY` shows in records. */
export const ROOT_KEY_NAME = 'root';

export interface ApiKeyInfo {
  name: string;
  role: Role;
  created_at: string;
  revoked_at: string | null;
}
