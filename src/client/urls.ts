import { LonghaulError } from './error.js';

type QueryValue = string | number | boolean;
/** A list repeats its parameter, as in `tag=a&tag=b`. */
export type Query = Record<string, QueryValue | readonly QueryValue[] | undefined>;

export function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    values === undefined ? [] : [values].flat().map((value): [string, string] => [name, String(value)]),
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs).toString()}` : '';
}

/**
 * The parts of a path as a URL parser sees them, which takes a backslash for a slash and drops line breaks.
 * A trailing slash is left out, as the API ignores it.
 */
export function segmentsOf(path: string): string[] {
  const [beforeQuery = ''] = path
    .trimEnd()
    .replace(/[\t\n\r]/g, '')
    .split(/[?#]/);
  return beforeQuery.replace(/\/$/, '').split(/[/\\]/).slice(1);
}

export function unusableName(path: string): LonghaulError {
  const issue = `${path}: a name in a URL cannot be empty, '.' or '..'`;
  return new LonghaulError('Invalid path.', 400, [issue], undefined, 'invalid_request');
}

/** A URL resolves `.` and `..`, even encoded, so a DELETE of `/sessions/ID/tags/..` would delete the session. */
export function checkPath(path: string): void {
  if (segmentsOf(path).some((segment) => /^(\.|%2e){0,2}$/i.test(segment))) throw unusableName(path);
}
