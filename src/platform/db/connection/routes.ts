import { isIP } from 'node:net';
import { userInfo } from 'node:os';
import type pg from 'pg';
import type { Keywords } from './keywords.js';
import { readTls } from './tls.js';

const CONNECT_TIMEOUT_SECONDS = 10;
/** Linux would send the first keep-alive after two hours, long after a NAT gateway has forgotten the connection. */
const KEEP_ALIVE_SECONDS = 30;
/** Tried in turn when no host is given. psql uses a socket then, and Node's driver uses TCP. */
const DEFAULT_HOSTS = ['localhost', '/var/run/postgresql', '/tmp'];

/** One way to try a connection: a server, with TLS or without. */
export interface Route {
  /** The host and port, for messages. */
  server: string;
  usesTls: boolean;
  connectTimeoutMs: number;
  config: () => pg.ClientConfig;
}

function wholeNumber(keyword: string, text: string | undefined, max: number): number | undefined {
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  const hint = keyword === 'port' ? '. If the password has a "/", write it as %2F' : '';
  throw new Error(`its ${keyword} is not a whole number up to ${max}${hint}`);
}

/** The routes in the order in which libpq tries them. Throws if the keywords cannot work. */
export function routesOf(keywords: Keywords, env: NodeJS.ProcessEnv): Route[] {
  if (keywords.service && !keywords.host) throw new Error('service files are not read; give the host and the rest');
  const addresses = keywords.hostaddr?.split(',') ?? [];
  const hosts = keywords.host?.split(',') ?? (addresses.length > 0 ? addresses : DEFAULT_HOSTS);
  const ports = (keywords.port ?? '').split(',').map((port) => wholeNumber('port', port, 65_535) ?? 5432);
  if (ports.length > 1 && ports.length !== hosts.length) throw new Error('give one port, or one for each host');
  const seconds = (keyword: string): number | undefined => wholeNumber(keyword, keywords[keyword], 86_400);
  const milliseconds = (keyword: string): number | undefined => parseInt(keywords[keyword] ?? '', 10) || undefined;
  const connectTimeoutMs = (seconds('connect_timeout') || CONNECT_TIMEOUT_SECONDS) * 1000;
  const tls = readTls(keywords, env);
  const shared = {
    user: keywords.user ?? env.USER ?? userInfo().username,
    password: keywords.password,
    database: keywords.dbname,
    options: keywords.options,
    application_name: keywords.application_name ?? 'longhaul',
    statement_timeout: milliseconds('statement_timeout'),
    lock_timeout: milliseconds('lock_timeout'),
    idle_in_transaction_session_timeout: milliseconds('idle_in_transaction_session_timeout'),
    query_timeout: milliseconds('query_timeout') ?? 60_000,
    keepAlive: keywords.keepalives !== '0',
    keepAliveInitialDelayMillis: (seconds('keepalives_idle') || KEEP_ALIVE_SECONDS) * 1000,
    enableChannelBinding: keywords.channel_binding === 'require',
  };
  return hosts.flatMap((given, index) => {
    const name = given || 'localhost';
    const [host, port] = [addresses[index] || name, ports[index] ?? ports[0]];
    const servername = isIP(name) ? undefined : name;
    // A Unix socket never has TLS, whatever the mode.
    return (host.startsWith('/') ? [false] : tls.tries).map((usesTls) => ({
      server: `${host}:${port}`,
      usesTls,
      connectTimeoutMs,
      config: () => ({
        ...shared,
        host,
        port,
        ssl: usesTls && { ...tls.optionsFor(name), servername },
        sslnegotiation: usesTls && keywords.sslnegotiation === 'direct' ? 'direct' : 'postgres',
      }),
    }));
  });
}
