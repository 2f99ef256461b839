import { join } from 'node:path';
import { readJsonFile, readQuietly } from '../lib/files.js';
import { isAlive, type ProcessId } from '../lib/processes.js';
import { DATA_FILES, dataDirFrom, DEFAULT_PORTS } from '../platform/config/data-dir.js';

/** The address of the embedded server that runs on the data folder, if one does. */
export function embeddedUrl(env: NodeJS.ProcessEnv): string | undefined {
  const server = readJsonFile<ProcessId & { url: string }>(join(dataDirFrom(env), DATA_FILES.server));
  return server && isAlive(server) ? server.url : undefined;
}

function defaultUrl(env: NodeJS.ProcessEnv): string {
  const port = env.LONGHAUL_PORT?.trim() || String(DEFAULT_PORTS.api);
  if (/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535) return `http://127.0.0.1:${port}`;
  throw new Error(`LONGHAUL_PORT must be a whole number from 1 to 65535, not '${port}'.`);
}

export function discoverUrl(env: NodeJS.ProcessEnv): string {
  return env.LONGHAUL_URL?.trim() || embeddedUrl(env) || defaultUrl(env);
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/.test(host);
}

/** The data folder's key belongs to the embedded server, and is not sent to another machine. */
export function discoverApiKey(env: NodeJS.ProcessEnv, url: string): string | undefined {
  if (env.LONGHAUL_API_KEY?.trim()) return env.LONGHAUL_API_KEY.trim();
  const isLocal = isLoopback(URL.parse(url)?.hostname ?? '') || url === embeddedUrl(env);
  return isLocal ? readQuietly(join(dataDirFrom(env), DATA_FILES.apiKey))?.trim() : undefined;
}
