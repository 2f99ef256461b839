import type { Services } from '../tasks/services.js';

/** Runs in every worker until the signal aborts. */
export async function runTriggerUpkeep(_services: Services, _signal: AbortSignal): Promise<void> {}
