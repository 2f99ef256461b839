// The one rule for which connections go through an HTTP proxy.
import { BlockList, isIP } from 'node:net';

/** These name another machine, or nothing, on a proxy's side: loopback, metadata services, and a cluster's Services. */
export const NEVER_PROXIED = ['localhost', '127.0.0.0/8', '::1', '169.254.0.0/16', '.svc', '.cluster.local'];

export interface Proxy {
  /** The host and port. */
  address: string;
  origin: string;
  credentials: { username: string; password: string } | undefined;
  /** What each request to the proxy carries. */
  headers: Record<string, string>;
}

/** The lower-case name wins, as it does for curl and git. */
export function proxyVariable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return env[name.toLowerCase()]?.trim() || env[name.toUpperCase()]?.trim() || undefined;
}

/** Leaves out the proxy variables that `overrides` has in either case, so that a name in the other case cannot win. */
export function withoutOverridden<T>(variables: Record<string, T>, overrides: object): Record<string, T> {
  const names = Object.keys(overrides).map((name) => name.toLowerCase());
  const isOverridden = (name: string): boolean =>
    /^(https?|no)_proxy$/i.test(name) && names.includes(name.toLowerCase());
  return Object.fromEntries(Object.entries(variables).filter(([name]) => !isOverridden(name)));
}

export function hostAndPort(host: string, port: number | string): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function isInRange(host: string, range: string): boolean {
  const [network = '', bits] = range.split('/');
  const version = isIP(network);
  const length = version === 6 ? 128 : 32;
  const prefix = Number(bits ?? length);
  if (!version || isIP(host) !== version || !Number.isInteger(prefix) || prefix < 0 || prefix > length) return false;
  const list = new BlockList();
  const family = version === 6 ? 'ipv6' : 'ipv4';
  list.addSubnet(network, prefix, family);
  return list.check(host, family);
}

/** An entry is `*`, a domain with all below it, an address or a CIDR range. All but a range may have a port. */
function matches(entry: string, host: string, port: string): boolean {
  const [, pattern = entry, onlyPort] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (onlyPort && onlyPort !== port) return false;
  if (pattern === '*') return true;
  if (isIP(host)) return isInRange(host, pattern);
  return `.${host}`.endsWith(`.${pattern.replace(/^\*?\.|\.$/g, '')}`);
}

function parseProxy(value: string, name: string): Proxy {
  const url = URL.parse(value.includes('://') ? value : `http://${value}`);
  // The value is not quoted, because it may hold a password.
  if (url?.protocol !== 'http:') throw new Error(`${name} must be an http:// URL, such as http://proxy.example:3128.`);
  const decode = (text: string): string => decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, '%25'));
  const [username, password] = [decode(url.username), decode(url.password)];
  return {
    address: `${url.hostname}:${url.port || 80}`,
    origin: url.origin,
    credentials: username ? { username, password } : undefined,
    headers: username
      ? { 'proxy-authorization': `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` }
      : {},
  };
}

/** The proxy for a URL, by `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. Undefined for a direct connection. */
export function proxyFor(target: string | URL, env: NodeJS.ProcessEnv = process.env): Proxy | undefined {
  const url = new URL(target);
  const isSecure = url.protocol === 'https:';
  const name = isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = proxyVariable(env, name);
  if (!value) return undefined;
  const host = url.hostname.replace(/^\[|[\].]$/g, '');
  const port = url.port || (isSecure ? '443' : '80');
  const listed =
    proxyVariable(env, 'NO_PROXY')
      ?.toLowerCase()
      .split(/[\s,]+/) ?? [];
  const direct = [...NEVER_PROXIED, env.KUBERNETES_SERVICE_HOST, ...listed];
  return direct.some((entry) => entry && matches(entry, host, port)) ? undefined : parseProxy(value, name);
}
