/** With this flag the runner runs no task. It requests the URLs in `PROBE_VARIABLE`, and prints what happened. */
export const NETWORK_PROBE_FLAG = '--probe-network';
/** Holds a `ProbeOrder` as JSON. */
export const PROBE_VARIABLE = 'LONGHAUL_PROBE';
/** Begins the line of output that holds `ProbeErrors` as JSON. */
export const PROBE_RESULT_PREFIX = 'longhaul-probe: ';

export interface ProbeOrder {
  api: string;
  store: string;
  /** A wait before the first request. */
  delayMs: number;
}

export type ProbeErrors = Partial<Record<'api' | 'store', string>>;
