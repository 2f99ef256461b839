import { LonghaulError } from '../../client/error.js';

/** For a route that an older server lacks. Release 0.1 sends no code that would tell it from a missing thing. */
export function ignoreMissingRoute(error: unknown): undefined {
  const code = error instanceof LonghaulError ? error.code : undefined;
  if (code !== 'not_found' && code !== 'route_not_found') throw error;
}
