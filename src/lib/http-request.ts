import { request, type ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import { proxyFor } from './proxy.js';

/** Begins a request to a URL of either scheme, through the proxy if one applies. It loads only the code that this needs. */
export async function loadRequest(url: string): Promise<(options: RequestOptions) => ClientRequest> {
  const begin = /^https:/i.test(url) ? (await import('node:https')).request : request;
  const agent = proxyFor(url) && (await import('./proxy-agents.js')).createAgent(new URL(url).protocol);
  return (options) => begin(url, { ...options, agent });
}
