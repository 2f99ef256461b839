import type { DefinitionKind } from '../../../contract/api/definition-kinds.js';

export interface DefinitionSetsTable {
  set_name: string;
  kind: DefinitionKind;
  slug: string;
  /** The entry's version, or a hash of the trigger or webhook, as the set last applied it. */
  applied: string;
}
