/** Stands for a payload that the worker cannot read, such as one that a caller's codec has encrypted. */
export interface Unreadable {
  longhaul_unreadable_encoding: string;
}

export function unreadable(encoding: string): Unreadable {
  return { longhaul_unreadable_encoding: encoding };
}

/** The payload's encoding, if the value stands for one that cannot be read. */
export function unreadableEncoding(value: unknown): string | undefined {
  const encoding = (value as Partial<Unreadable> | null | undefined)?.longhaul_unreadable_encoding;
  return typeof encoding === 'string' ? encoding : undefined;
}
