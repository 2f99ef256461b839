// Tags as one line of text. Commas part them, and as in CSV, quotes go around a tag that would otherwise be misread.

const TAG = /(?<=^|,)(?:\s*"((?:[^"]|"")*)"\s*|([^,]*))(?=,|$)/g;

export function parseTags(text: string): string[] {
  return [...text.matchAll(TAG)].flatMap(([, quoted, plain]) => quoted?.replaceAll('""', '"') || plain?.trim() || []);
}

export function formatTags(tags: string[]): string {
  return tags.map((tag) => (/[,"]|^\s|\s$/.test(tag) ? `"${tag.replaceAll('"', '""')}"` : tag)).join(', ');
}
