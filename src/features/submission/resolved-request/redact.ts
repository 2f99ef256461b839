import type { McpServer } from '../../../contract/api/mcp-servers.js';
import { HIDDEN, type ResolvedRequest } from '../../../contract/api/resolved-request.js';
import { Masker } from '../../../lib/masking.js';
import { isObject, storable } from '../../../lib/text.js';
import { maskUrl } from '../../../platform/http/url-rules.js';
import {
  hideUnlessReference,
  isSecretName,
  redactArguments,
  redactText,
  redactUrl,
  redactVariable,
} from './credentials.js';

/** A shorter value of a variable such as `USE_AUTH` is a setting, and masking it would hide ordinary words. */
const MIN_PASTED_CHARACTERS = 8;

function mapValues<From, To>(object: Record<string, From>, map: (key: string, value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(key, value)]));
}

/** Maps every string in a JSON value. `map` also gets the name of the field that holds the string. */
function mapStrings<T>(value: T, map: (text: string, name: string) => string, name = ''): T {
  if (typeof value === 'string') return map(value, name) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => mapStrings(item, map, name)) as T;
  return isObject(value) ? (mapValues(value, (key, item) => mapStrings(item, map, key)) as T) : value;
}

function hideSecretFields<T>(value: T): T {
  return mapStrings(value, (text, name) => (isSecretName(name) ? hideUnlessReference(text) : text));
}

function redactServer(server: McpServer): McpServer {
  const { args, env, url, httpUrl, serverUrl, headers, headersHelper, oauth } = server;
  return {
    ...server,
    args: args && redactArguments(args),
    env: env && mapValues(env, redactVariable),
    url: url && redactUrl(url),
    httpUrl: httpUrl && redactUrl(httpUrl),
    serverUrl: serverUrl && redactUrl(serverUrl),
    oauth: hideSecretFields(oauth),
    // This command prints headers, so it may contain their values.
    headersHelper: headersHelper && HIDDEN,
    headers: headers && mapValues(headers, (_name, value) => hideUnlessReference(value)),
  };
}

/** The request's own secrets, which it may repeat in a script or a header. */
function secretsIn({ env, mcp_servers: servers = {}, callback_token, webhook_url }: ResolvedRequest): string[] {
  const named = [env, ...Object.values(servers).flatMap((server) => [server.env, server.headers])]
    .flatMap((values) => Object.entries(values ?? {}))
    .filter(([name, value]) => isSecretName(name) && hideUnlessReference(value) === HIDDEN)
    .map(([, value]) => value.replace(/^(Bearer|Basic) /, ''));
  return [...named.filter(({ length }) => length >= MIN_PASTED_CHARACTERS), callback_token ?? '', webhook_url ?? ''];
}

function redactFields(request: ResolvedRequest): ResolvedRequest {
  const { command, flags, env, mcp_servers, callback_url, metadata } = request;
  return {
    ...request,
    command: command && redactArguments(command),
    flags: flags && redactArguments(flags),
    env: env && mapValues(env, redactVariable),
    mcp_servers: mcp_servers && mapValues(mcp_servers, (_name, server) => redactServer(server)),
    callback_url: callback_url && redactUrl(callback_url),
    metadata: hideSecretFields(metadata),
  };
}

/** Hides the given secrets wherever they appear, and whatever else in the request may be a secret. */
export function redactRequest(request: ResolvedRequest, secrets: (string | undefined)[]): ResolvedRequest {
  const { callback_token, webhook_url, metadata, name } = request;
  const known = [...secrets, ...secretsIn(request)];
  const masker = new Masker(known.flatMap((value = '') => [value, encodeURIComponent(storable(value))]));
  // Known values go first, since a pattern that hid a part of one would leave the rest unrecognised.
  const masked = mapStrings({ ...request, metadata: masker.json(metadata) }, (text) => masker.text(text));
  return {
    ...mapStrings(redactFields(masked), redactText),
    // A name that was cut from the instructions may end in the first half of a secret.
    name: name && redactText(masker.text(name).replace(/(?<!\S)\S+…$/, '…')),
    callback_token: callback_token && HIDDEN,
    webhook_url: webhook_url && (URL.canParse(webhook_url) ? maskUrl(webhook_url) : HIDDEN),
  };
}
