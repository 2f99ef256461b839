export interface DefinitionSetsTable {
  set_name: string;
  kind: string;
  slug: string;
  /** The entry's version, or the trigger's or webhook's id, as the set last applied it. */
  applied: string;
}
