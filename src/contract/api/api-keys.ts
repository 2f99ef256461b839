/** Each role can do all that those before it can. */
export const ROLES = ['read', 'submit', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** The name under which `LONGHAUL_API_KEY` shows in records. */
export const ROOT_KEY_NAME = 'root';

/** The `created_by` of the summariser's tasks. No API key can have this name. */
export const SUMMARISER = '(summariser)';

export interface ApiKeyInfo {
  name: string;
  role: Role;
  created_at: string;
  revoked_at: string | null;
}

/** How many values of each kind were sealed again under the current key. */
export interface Resealed {
  secrets: number;
  callback_tokens: number;
  /** URLs and signing secrets. */
  webhook_secrets: number;
  triggers: number;
  /** The values that no configured key opens, which are left unchanged. */
  unreadable: string[];
}
