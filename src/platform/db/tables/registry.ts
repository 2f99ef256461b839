import type { Generated } from 'kysely';
import type { RegistryKind } from '../../../contract/api/registry.js';
import type { Json } from './columns.js';

export interface RegistryTable {
  kind: RegistryKind;
  slug: string;
  version: number;
  body: Json<unknown>;
  active: boolean;
  /** An agent's own limit, where the queue can read it without parsing bodies. */
  max_concurrent: number | null;
  created_at: Generated<Date>;
  /** The name of the API key. Null for a version that 0.1 stored. */
  created_by: string | null;
}
