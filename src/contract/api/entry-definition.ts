/** What the API adds to a registry entry's definition when it shows it. */
const RECORD_FIELDS = [
  'slug',
  'version',
  'etag',
  'built_in',
  'updated_at',
  'updated_by',
  'problems',
  'warnings',
  'variable',
];

/** An entry's record as a PUT takes it, so that a client can read an entry, edit it and write it back. */
export function definitionOf(record: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !RECORD_FIELDS.includes(name)));
}
