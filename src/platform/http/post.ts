import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { Agent, request, type Dispatcher } from 'undici';
import { describeError } from '../../lib/errors.js';
import { dispatcherThrough } from '../../lib/proxy-dispatchers.js';
import { proxyFor } from '../../lib/proxy.js';
import { withTimeout } from '../../lib/timing.js';
import { hostOf, isAddressAllowed, isNameListed, type AddressRules } from './addresses.js';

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

async function send({ url, headers, body }: Post, dispatcher: Dispatcher, signal: AbortSignal): Promise<PostResult> {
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

/** Connects only to addresses that were checked, which prevents DNS rebinding. A proxy is given one in the name's place. */
function sendTo(addresses: LookupAddress[], post: Post, signal: AbortSignal): Promise<PostResult> {
  const url = new URL(post.url);
  const { address, family } = addresses.find((one) => one.family === 4) ?? addresses[0]!;
  const byAddress = Object.assign(new URL(url), { hostname: family === 6 ? `[${address}]` : address });
  const proxy = proxyFor(url) && proxyFor(byAddress);
  if (!proxy) {
    const pinned: LookupFunction = (_host, _options, done) => done(null, addresses);
    return send(post, new Agent({ connect: { lookup: pinned }, autoSelectFamily: true }), signal);
  }
  if (url.protocol === 'https:') return send(post, dispatcherThrough(proxy, url, address), signal);
  const forwarded = { ...post, url: byAddress.href, headers: { ...post.headers, host: url.host } };
  return send(forwarded, dispatcherThrough(proxy, url), signal);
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
  let advice = '';
  const resolveAndSend = async (): Promise<PostResult> => {
    const proxy = proxyFor(url);
    if (proxy && isNameListed(rules, host)) return send(post, dispatcherThrough(proxy, url), controller.signal);
    if (proxy && !isIP(host)) advice = ` To let the proxy resolve ${host}, list it in LONGHAUL_ALLOWED_HOSTS.`;
    const found = isIP(host) ? [{ address: host, family: isIP(host) }] : await resolve(url.hostname);
    const allowed = found.filter(({ address }) => isAddressAllowed(rules, host, address));
    if (allowed.length > 0) return sendTo(allowed, post, controller.signal);
    return {
      forbidden: true,
      error: `${host} has no public address; an operator can list it in LONGHAUL_ALLOWED_HOSTS.`,
    };
  };
  try {
    return await withTimeout(post.timeoutMs, resolveAndSend());
  } catch (error) {
    return { error: `Could not reach the receiver: ${describeError(error).trim()}.${advice}` };
  } finally {
    controller.abort();
  }
}
