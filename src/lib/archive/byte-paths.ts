/** A path with one character for each byte, because a file's name need not be UTF-8. */
export type BytePath = string;

export function toBytePath(text: string): BytePath {
  return Buffer.from(text).toString('latin1');
}

/** The form that `node:fs` takes. */
export function toBuffer(path: BytePath): Buffer {
  return Buffer.from(path, 'latin1');
}

/** For display. A byte that is not valid UTF-8 shows as U+FFFD. */
export function toText(path: BytePath): string {
  return toBuffer(path).toString();
}

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}

const MAX_NAMED_PATHS = 8;

/** The first few paths, and how many more there are. */
export function describePaths(paths: BytePath[]): string {
  const more = paths.length - MAX_NAMED_PATHS;
  return `${paths.slice(0, MAX_NAMED_PATHS).map(toText).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}
