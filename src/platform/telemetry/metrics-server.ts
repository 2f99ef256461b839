import { once } from 'node:events';
import { createServer } from 'node:http';
import { collectDefaultMetrics, register } from 'prom-client';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';

const SOURCE_TIMEOUT_MS = 4000;

/** Brings gauges up to date, or returns more metrics as text. */
type MetricsSource = () => Promise<string | void>;

export interface MetricsServer {
  sources: MetricsSource[];
  close(): void;
}

async function scrape(sources: MetricsSource[]): Promise<string> {
  // A source that fails or hangs must not hide the other metrics, which may show why.
  const extras = await Promise.all(sources.map((source) => withTimeout(SOURCE_TIMEOUT_MS, source()).catch(() => '')));
  return [await register.metrics(), ...extras].filter(Boolean).join('\n');
}

/** `/metrics` and `/healthz`, on a port that agents and users need not reach. */
export async function startMetricsServer(host: string, port: number): Promise<MetricsServer> {
  collectDefaultMetrics();
  const sources: MetricsSource[] = [];
  const server = createServer((request, response) => {
    const path = request.url?.split('?', 1)[0]?.replace(/\/$/, '');
    if (path === '/healthz') response.end('ok\n');
    else if (path !== '/metrics') response.writeHead(404).end('This port serves /metrics and /healthz.\n');
    else {
      scrape(sources).then(
        (text) => response.writeHead(200, { 'content-type': register.contentType }).end(text),
        (error: unknown) => response.writeHead(500).end(describeError(error)),
      );
    }
  }).listen(port, host);
  await once(server, 'listening').catch((cause: unknown) => {
    throw new Error(`Cannot listen on port ${port} (${describeError(cause)}); set LONGHAUL_METRICS_PORT to another.`, {
      cause,
    });
  });
  return { sources, close: () => server.close().closeAllConnections() };
}
