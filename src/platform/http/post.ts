import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { Agent, request } from 'undici';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';
import { hostOf, isAddressAllowed, type AddressRules } from './addresses.js';

const MAX_RETRY_AFTER_SECONDS = 3600;

export type Resolver = (host: string) => Promise<LookupAddress[]>;

export interface Post {
  url: string;
  headers: Record<string, string>;
  body: string;
  timeoutMs: number;
}

/** Safe to store and to show: it never holds the URL's path or the response's body. */
export interface PostResult {
  /** Absent if the receiver did not answer. */
  status?: number;
  /** Absent for a 2xx. */
  error?: string;
  /** The request was not sent, because the host has no allowed address. */
  forbidden?: boolean;
  retryAfterSeconds?: number;
}

const pendingLookups = new Map<string, Promise<LookupAddress[]>>();

/** Node runs few DNS look-ups at a time. Posts to one host share a look-up, so that a dead name server blocks only one. */
const resolveByDns: Resolver = (host) => {
  const answer = pendingLookups.get(host) ?? lookup(host, { all: true }).finally(() => pendingLookups.delete(host));
  pendingLookups.set(host, answer);
  return answer;
};

export function parseRetryAfter(header: unknown, now: number): number | undefined {
  if (typeof header !== 'string') return undefined;
  const seconds = Number.isNaN(Number(header)) ? (Date.parse(header) - now) / 1000 : Number(header);
  return seconds > 0 ? Math.min(seconds, MAX_RETRY_AFTER_SECONDS) : undefined;
}

async function send(
  { url, headers, body }: Post,
  addresses: LookupAddress[],
  signal: AbortSignal,
): Promise<PostResult> {
  // The socket uses the addresses that were checked, which prevents DNS rebinding.
  const pinned: LookupFunction = (_host, _options, done) => done(null, addresses);
  const dispatcher = new Agent({ connect: { lookup: pinned }, autoSelectFamily: true });
  try {
    const response = await request(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'user-agent': 'longhaul', ...headers },
      body,
      dispatcher,
      signal,
    });
    response.body.on('error', () => undefined).destroy();
    const status = response.statusCode;
    if (status < 300) return { status };
    const error = `The receiver answered HTTP ${status}${status < 400 ? '; redirects are not followed' : ''}.`;
    return { status, error, retryAfterSeconds: parseRetryAfter(response.headers['retry-after'], Date.now()) };
  } finally {
    await dispatcher.destroy();
  }
}

/** Posts JSON to a URL that a caller supplied, once. Every such request goes through here. */
export async function guardedPost(
  rules: AddressRules,
  post: Post,
  resolve: Resolver = resolveByDns,
): Promise<PostResult> {
  const url = new URL(post.url);
  const host = hostOf(url);
  const controller = new AbortController();
  const resolveAndSend = async (): Promise<PostResult> => {
    const found = isIP(host) ? [{ address: host, family: isIP(host) }] : await resolve(url.hostname);
    const allowed = found.filter(({ address }) => isAddressAllowed(rules, host, address));
    if (allowed.length > 0) return send(post, allowed, controller.signal);
    return {
      forbidden: true,
      error: `${host} has no public address; an operator can list it in LONGHAUL_ALLOWED_HOSTS.`,
    };
  };
  try {
    return await withTimeout(post.timeoutMs, resolveAndSend());
  } catch (error) {
    return { error: `Could not reach the receiver: ${describeError(error).trim()}.` };
  } finally {
    controller.abort();
  }
}
