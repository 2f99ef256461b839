// What `longhaul apply` and `longhaul export` know of triggers and webhooks.

export interface NamedDefinition {
  /** Made up if it was created without one. Applying the definition then gives it that slug. */
  slug: string;
  /** As a user writes it, with its secrets masked. */
  definition: Record<string, unknown>;
}

export interface DefinitionChange {
  id: string;
  outcome: 'created' | 'updated' | 'unchanged';
  /** A mask hides such a change from a diff. */
  changesSecret: boolean;
  warnings: string[];
  /** These two are present only if the change made a new one. */
  fire_url?: string;
  signing_secret?: string;
}

/** A slug for something that has none, such as `triage-new-issues-1a2b3c4d`. */
export function madeUpSlug(name: string, id: string): string {
  const words = name
    .slice(0, 40)
    .toLowerCase()
    .match(/[a-z\d]+/g) ?? ['unnamed'];
  return [...words, id.slice(0, 8)].join('-');
}

/** The start of the id that a made-up slug ends with. Only this counts, so the slug still matches after a renaming. */
export function idPrefixOf(slug: string): string | undefined {
  return /-([\da-f]{8})$/.exec(slug)?.[1];
}
