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
}
