import { isIP } from 'node:net';
import type { ParsedRequest } from '../../contract/api/request.js';
import { hostOf, isAddressAllowed, isLocalhost, type AddressRules } from './addresses.js';

/** Checks only what needs no DNS. A name's addresses are checked at each post. */
function addressIssues(rules: AddressRules, field: string, url: string): string[] {
  const host = hostOf(new URL(url));
  const addresses = host === 'localhost' ? ['127.0.0.1', '::1'] : [host].filter((text) => isIP(text));
  if (addresses.length === 0 || addresses.some((address) => isAddressAllowed(rules, host, address))) return [];
  return [`${field}: ${host} is not a public address; an operator can list it in LONGHAUL_ALLOWED_HOSTS`];
}

export function webhookUrlIssues(rules: AddressRules, field: string, url: string): string[] {
  const parsed = new URL(url);
  if (parsed.protocol === 'https:' || (rules.embedded && isLocalhost(hostOf(parsed))))
    return addressIssues(rules, field, url);
  return [`${field}: must be an https URL${rules.embedded ? ', unless it is on localhost' : ''}`];
}

/** What is wrong with a request's `webhook_url` and `callback_url`, as `field: rule`. */
export function requestUrlIssues(rules: AddressRules, { webhook_url, callback_url }: ParsedRequest): string[] {
  return [
    ...(webhook_url ? webhookUrlIssues(rules, 'webhook_url', webhook_url) : []),
    // Controllers inside a cluster commonly speak plain HTTP.
    ...(callback_url ? addressIssues(rules, 'callback_url', callback_url) : []),
  ];
}

/** Hides the path and the query, which hold a webhook's secret. */
export function maskUrl(url: string): string {
  return `${new URL(url).origin}/***`;
}
