import type { RegistryBody } from '../../contract/api/registry.js';
import type { ParsedRequest } from '../../contract/api/request.js';

type AgentDefaults = RegistryBody<'agents'>;

/** A request that is being resolved, with each source of its settings. */
export interface Draft {
  /** The request as the caller sent it. */
  given: ParsedRequest;
  /** `given`, with the fields that it inherits from its session. */
  request: ParsedRequest;
  defaults: AgentDefaults;
  /** `request` over `defaults`, whole field by whole field. */
  merged: AgentDefaults & ParsedRequest;
  /** Undefined if the program runs without the runner. */
  runnerType: string | undefined;
}

export function draftOf(given: ParsedRequest, request: ParsedRequest, defaults: AgentDefaults): Draft {
  const merged = { ...defaults, ...request };
  const runnerType = merged.command || defaults.type === 'custom' ? undefined : defaults.type;
  return { given, request, defaults, merged, runnerType };
}

/** In these lists, a request adds to its agent's items instead of replacing them. */
export function combinedList({ defaults, request }: Draft, field: 'skills' | 'configs' | 'secrets' | 'tags'): string[] {
  return [...new Set([...(defaults[field] ?? []), ...(request[field] ?? [])])];
}
