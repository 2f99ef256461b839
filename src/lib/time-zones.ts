const areaOf = (zone: string): string | undefined => zone.split('/')[0];

/** The proper name of a time zone that is given in any letter case, or undefined if there is no such zone. */
export function canonicalTimeZone(name: string): string | undefined {
  let known: string;
  try {
    known = new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
  if (known.toLowerCase() === name.toLowerCase()) return known;
  // Intl answers with a city's former name, such as Asia/Calcutta for Asia/Kolkata, so the given city is kept.
  const capitalised = name.toLowerCase().replace(/(?<![a-z])[a-z]/g, (letter) => letter.toUpperCase());
  return areaOf(capitalised) === areaOf(known) && areaOf(known) !== 'Etc' ? capitalised : known;
}
