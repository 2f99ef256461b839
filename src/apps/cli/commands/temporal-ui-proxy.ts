import { startTemporalUiProxy } from '../../dev/temporal-ui-proxy.js';
import { stopSignal, untilAborted } from '../../wiring/lifetime.js';
import { print } from '../output.js';

export interface TemporalUiProxyOptions {
  host: string;
  port: number;
  upstreamPort: number;
}

/** Does for a Temporal dev server that runs elsewhere, such as in the same pod, what `dev` does for its own. */
export async function temporalUiProxy(options: TemporalUiProxyOptions): Promise<void> {
  const stopped = untilAborted(stopSignal());
  const stop = await startTemporalUiProxy({ ...options, allowWrites: false });
  print(`Serving Temporal's UI, read-only, on port ${options.port}.`);
  await stopped;
  stop();
}
