import type { Generated } from 'kysely';
import type { Role } from '../../../contract/api/api-keys.js';

export interface ApiKeysTable {
  name: string;
  role: Role;
  key_hash: string;
  created_at: Generated<Date>;
  revoked_at: Date | null;
}
