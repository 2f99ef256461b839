import type { Deps } from '../../features/deps.js';
import type { Tracer } from '../../platform/telemetry/tracer.js';
import { readTracing } from '../../platform/telemetry/tracing-settings.js';

/** Loads OpenTelemetry's SDK only if tracing is on. */
export async function startTracing({ settings, log }: Deps<'settings' | 'log'>): Promise<Tracer | undefined> {
  if (settings.tracing) return (await import('../../platform/telemetry/tracer.js')).openTracer(settings.tracing);
  const { problem } = readTracing(process.env);
  if (problem) log.warn(problem);
  return undefined;
}
