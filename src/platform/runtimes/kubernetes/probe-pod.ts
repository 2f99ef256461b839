import { sleep } from '../../../lib/timing.js';
import { PROBE_TIMEOUT_SECONDS, type PodAddress } from '../runtime.js';
import type { ClusterClient } from './cluster-client.js';
import { observePod } from './observe-pod.js';
import { PodCalls } from './pod-calls.js';
import { lastBytesOf, openPodLog } from './pod-log.js';

const POLL_MS = 500;
const LOG_TIMEOUT_MS = 10_000;
const MAX_OUTPUT_BYTES = 4096;

/** Waits for a probe's pod to end, and returns what it printed, or else why it ended. */
export async function awaitProbePod(client: ClusterClient, address: PodAddress, signal: AbortSignal): Promise<string> {
  const calls = new PodCalls(client);
  for (const deadline = Date.now() + PROBE_TIMEOUT_SECONDS * 1000; ; await sleep(POLL_MS, signal)) {
    if (signal.aborted) throw new Error('its worker was stopped; try again');
    const pod = await calls.read(address);
    if (!pod) throw new Error('something deleted its pod; try again');
    const seen = observePod(pod);
    if (seen.state === 'ended') {
      const log = await openPodLog(client, address, {}, AbortSignal.timeout(LOG_TIMEOUT_MS));
      const output = log && (await lastBytesOf(log, MAX_OUTPUT_BYTES)).toString();
      return output || (seen.ending.error ?? '');
    }
    if (Date.now() < deadline) continue;
    const state = (seen.state === 'pending' && seen.message) || `It is ${seen.state}`;
    throw new Error(
      `its pod did not end within ${PROBE_TIMEOUT_SECONDS} s (${state}). ` +
        'Check LONGHAUL_AGENT_IMAGE and LONGHAUL_POD_SETTINGS, or try again if a node is being added',
    );
  }
}
