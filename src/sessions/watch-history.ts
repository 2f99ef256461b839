import type { Services } from '../tasks/services.js';

/** For `longhaul dev --watch-history`: runs until the signal aborts. */
export async function watchHistory(_services: Services, _signal: AbortSignal): Promise<void> {}
