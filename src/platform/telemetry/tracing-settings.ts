// OpenTelemetry's standard variables. Those that are not read here are read by its SDK.

export interface TracingSettings {
  protocol: 'http/protobuf' | 'http/json';
}

/**
 * Tracing is on once an endpoint is set. A platform may set these variables for all of its programs, so a value that
 * cannot be used turns tracing off with a `problem`, and does not stop the process.
 */
export function readTracing(env: NodeJS.ProcessEnv): { tracing?: TracingSettings; problem?: string } {
  const read = (name: string): string => env[name]?.trim() ?? '';
  const nameOf = (option: string): string =>
    read(`OTEL_EXPORTER_OTLP_TRACES_${option}`)
      ? `OTEL_EXPORTER_OTLP_TRACES_${option}`
      : `OTEL_EXPORTER_OTLP_${option}`;
  const endpoint = read(nameOf('ENDPOINT'));
  const exporters = (read('OTEL_TRACES_EXPORTER') || 'otlp').toLowerCase().split(/[ ,]+/);
  if (!endpoint || read('OTEL_SDK_DISABLED').toLowerCase() === 'true' || exporters.includes('none')) return {};

  const off = (cure: string): { problem: string } => ({ problem: `Tracing is off: ${cure}.` });
  if (!exporters.includes('otlp')) return off('OTEL_TRACES_EXPORTER must be otlp');
  if (!/^https?:$/.test(URL.parse(endpoint)?.protocol ?? ''))
    return off(`${nameOf('ENDPOINT')} must be a URL such as http://collector:4318`);
  const protocol = read(nameOf('PROTOCOL')).toLowerCase() || 'http/protobuf';
  if (protocol !== 'http/protobuf' && protocol !== 'http/json')
    return off(`${nameOf('PROTOCOL')} must be http/protobuf or http/json, with the collector's HTTP port (4318)`);
  return { tracing: { protocol } };
}
