// Reads a connection string as libpq does. The driver's own parser refuses several hosts, and a `#` or `?` in a password.

/** libpq's connection keywords, such as `host` and `sslmode`, with their values. */
export type Keywords = Partial<Record<string, string>>;

/** The keywords that a variable supplies where the connection string lacks them. */
const VARIABLES = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  options: 'PGOPTIONS',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  channel_binding: 'PGCHANNELBINDING',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

/** The values of `ssl`, which the URLs of JDBC and of Node's driver have in place of `sslmode`. */
const SSL_MODES: Keywords = { true: 'require', 1: 'require', false: 'disable', 0: 'disable', 'no-verify': 'no-verify' };

const SCHEME = /^postgres(ql)?:\/\//;

/** A `%` that begins no escape stands for itself. */
function decode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

function splitOnce(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

function readUrl(url: string): Keywords {
  const text = url.replace(SCHEME, '');
  // A password may hold an `@` or a `?`, and so may a parameter.
  const userInfo = text.slice(0, text.search(/\/|\?\w+=|$/)).match(/^.*@/s)?.[0] ?? '';
  const [user, password] = splitOnce(userInfo.slice(0, -1), ':');
  const [location, query] = splitOnce(splitOnce(text.slice(userInfo.length), '#')[0], '?');
  const [authority, dbname] = splitOnce(location, '/');
  const servers = authority.split(',').map((server) => {
    const bracketed = /^\[([^\]]+)\](?::(.*))?$/.exec(server);
    return bracketed ? [bracketed[1], bracketed[2] ?? ''] : splitOnce(server, ':');
  });
  const [host, port] = [0, 1].map((index) => servers.map((server) => server[index]).join(','));
  const keywords: Keywords = { user, password, host, port, dbname };
  for (const [name, value] of query.split('&').map((parameter) => splitOnce(parameter, '='))) {
    // Most URL builders write the spaces between options as `+`.
    keywords[decode(name)] = name === 'options' ? value.replaceAll('+', ' ') : value;
  }
  return Object.fromEntries(Object.entries(keywords).map(([name, value]) => [name, decode(value ?? '')]));
}

/** Reads the form `host=db password='a b'`. */
function readPairs(text: string): Keywords {
  const pair = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?!')(?:[^\s\\]|\\.)*))\s*/sy;
  const keywords: Keywords = {};
  while (pair.lastIndex < text.length) {
    const [, name, quoted, bare] = pair.exec(text) ?? [];
    if (!name) throw new Error('it is neither a postgres:// URL nor a list such as `host=db user=longhaul`');
    keywords[name] = (quoted ?? bare ?? '').replace(/\\(.)/gs, '$1');
  }
  return keywords;
}

/** Empty values are left out. No error quotes the string, because it may hold a password. */
export function readKeywords(connectionString: string, env: NodeJS.ProcessEnv): Keywords {
  const given = SCHEME.test(connectionString) ? readUrl(connectionString) : readPairs(connectionString);
  given.sslmode ||= given.requiressl === '1' ? 'require' : SSL_MODES[given.ssl ?? ''];
  const inherited = Object.entries(VARIABLES).map(([name, variable]) => [name, env[variable]] as const);
  return Object.fromEntries([...inherited, ...Object.entries(given)].filter(([, value]) => value));
}
