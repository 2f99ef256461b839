import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Settings } from '../config/settings.js';

export type AddressRules = Pick<Settings, 'allowedHosts' | 'embedded'>;

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');

/** A URL's host without the brackets of an IPv6 address or the last dot of a name. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|[\].]$/g, '');
}

function isWithin(address: Address, range: [Address, number]): boolean {
  return address.kind() === range[0].kind() && address.match(range);
}

/** An IPv6 address that only wraps an IPv4 address is checked as that address. */
function parse(text: string): Address {
  const address = ipaddr.process(text);
  return isWithin(address, NAT64) ? ipaddr.fromByteArray(address.toByteArray().slice(-4)) : address;
}

function isPublic(address: Address): boolean {
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || isWithin(address, GLOBAL_IPV6));
}

/** Whether an operator allows this name, whatever it resolves to. */
export function isNameListed({ allowedHosts }: Pick<AddressRules, 'allowedHosts'>, host: string): boolean {
  const matches = (listed: string): boolean =>
    listed.startsWith('*.') ? host.endsWith(listed.slice(1)) : host === listed;
  return !isIP(host) && allowedHosts.some((entry) => matches(entry.toLowerCase().replace(/\.$/, '')));
}

function isAddressListed(entry: string, address: Address): boolean {
  if (ipaddr.isValidCIDR(entry)) return isWithin(address, ipaddr.parseCIDR(entry));
  const listed = entry.replace(/^\[|[\].]$/g, '');
  return isIP(listed) !== 0 && parse(listed).toString() === address.toString();
}

export function isLocalhost(host: string): boolean {
  return host === 'localhost' || (isIP(host) !== 0 && parse(host).range() === 'loopback');
}

/** Whether a request to a caller's URL with this host may connect to this IP address. */
export function isAddressAllowed({ allowedHosts, embedded }: AddressRules, host: string, ip: string): boolean {
  const address = parse(ip);
  if (embedded && isLocalhost(host) && address.range() === 'loopback') return true;
  if (isPublic(address) || isNameListed({ allowedHosts }, host)) return true;
  return allowedHosts.some((entry) => isAddressListed(entry, address));
}
