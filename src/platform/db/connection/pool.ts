import pg from 'pg';
import { describeError } from '../../../lib/errors.js';
import { parseExact } from '../../../lib/exact-json.js';
import { DatabaseMisconfigured, DatabaseUnavailable } from '../database.js';
import { readKeywords, type Keywords } from './keywords.js';
import { cureFor, NO_TLS } from './refusals.js';
import { routesOf, type Route } from './routes.js';
import { SSL_MODES } from './tls.js';

/** Idle connections stay this long, because a new one takes tens of milliseconds to load the tables' definitions. */
const IDLE_CONNECTION_MS = 240_000;

const types = new pg.TypeOverrides();
// Our 64-bit values are counts and offsets, far below 2^53.
types.setTypeParser(pg.types.builtins.INT8, Number);
types.setTypeParser(pg.types.builtins.JSON, (text) => parseExact(text));

export interface Pool {
  /** Throws `DatabaseUnavailable`, which is a `DatabaseMisconfigured` if waiting will not help. */
  connect(): Promise<pg.PoolClient>;
  end(): Promise<void>;
}

interface Failure {
  route: Route;
  error: unknown;
}

/** The driver binds the channel if the server offers to, but would otherwise send the password anyway. */
function requireChannelBinding({ connection }: pg.Client): void {
  let offered = false;
  const check = (): void => {
    if (!offered) connection.stream.destroy(new Error('the server did not offer channel binding'));
  };
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    offered = mechanisms.includes('SCRAM-SHA-256-PLUS');
    check();
  });
  for (const event of ['authenticationCleartextPassword', 'authenticationMD5Password']) connection.on(event, check);
}

async function requireWritable(client: pg.ClientBase): Promise<void> {
  const { rows } = await client.query<{ transaction_read_only: string }>('show transaction_read_only');
  if (rows[0]?.transaction_read_only === 'on') throw new Error('the server is read-only');
}

function poolFor(route: Route, keywords: Keywords, max: number): pg.Pool {
  class Client extends pg.Client {
    constructor() {
      super({ ...route.config(), types });
      if (keywords.channel_binding === 'require') requireChannelBinding(this);
      // A connection that dies between queries emits an error, which would otherwise end the process.
      this.on('error', () => undefined);
    }
  }
  const needsPrimary = ['read-write', 'primary'].includes(keywords.target_session_attrs ?? '');
  const options = {
    Client,
    max,
    connectionTimeoutMillis: route.connectTimeoutMs,
    idleTimeoutMillis: IDLE_CONNECTION_MS,
  };
  // The pool awaits this hook, although its type does not say so.
  const onConnect: ((client: pg.ClientBase) => unknown) | undefined = needsPrimary ? requireWritable : undefined;
  return new pg.Pool({ ...options, onConnect }).on('error', () => undefined);
}

function explain(setting: string, { sslmode }: Keywords, failures: Failure[]): DatabaseUnavailable {
  // After a refusal, a try in the other way often adds only that the server has, or has no, TLS.
  const isAboutTls = ({ error }: Failure): boolean => /SSL (required|conn)|no encryption/.test(describeError(error));
  const others = failures.filter((failure) => !isAboutTls(failure));
  const telling = others.length > 0 ? others : failures.filter(({ error }) => !NO_TLS.test(describeError(error)));
  const { route, error } = telling.find((failure) => cureFor(failure.error)) ?? telling[0] ?? failures[0]!;
  const cure = cureFor(error);
  if (!cure) return new DatabaseUnavailable(error);
  const isKnownMode = !sslmode || [...SSL_MODES, 'no-verify'].includes(sslmode);
  const advice = isKnownMode ? cure : `Its sslmode is unknown; use one of ${SSL_MODES.join(', ')}`;
  const message = `${setting} does not connect to ${route.server}: ${describeError(error)}. ${advice}.`;
  return new DatabaseMisconfigured(message, error);
}

function readRoutes(setting: string, connectionString: string): { keywords: Keywords; routes: Route[] } {
  try {
    const keywords = readKeywords(connectionString, process.env);
    return { keywords, routes: routesOf(keywords, process.env) };
  } catch (error) {
    throw new DatabaseMisconfigured(`${setting} is invalid: ${describeError(error)}.`, error);
  }
}

/**
 * Connections to the first route that works, which is then used for as long as it does. The driver's pool has one
 * configuration, so each route has its own. `setting` names the connection string in errors.
 */
export function openPool(setting: string, connectionString: string, max: number): Pool {
  const { keywords, routes } = readRoutes(setting, connectionString);
  const pools = routes.map((route) => ({ route, pool: poolFor(route, keywords, max) }));
  let current = pools[0]!;
  return {
    async connect(): Promise<pg.PoolClient> {
      const failures: Failure[] = [];
      for (const entry of new Set([current, ...pools])) {
        // Only a refusal leads to the same server's other route. An outage or a full pool must not turn TLS off.
        if (failures.some(({ route, error }) => route.server === entry.route.server && !cureFor(error))) continue;
        try {
          const client = await entry.pool.connect();
          current = entry;
          return client;
        } catch (error) {
          failures.push({ route: entry.route, error });
        }
      }
      throw explain(setting, keywords, failures);
    },
    async end(): Promise<void> {
      await Promise.all(pools.map(({ pool }) => pool.end()));
    },
  };
}
