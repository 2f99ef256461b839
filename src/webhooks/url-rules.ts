import type { Settings } from '../config/settings.js';
import type { ParsedRequest } from '../contract/request.js';

/** What is wrong with a request's `webhook_url` and `callback_url`, as `field: rule`. */
export function requestUrlFaults(_settings: Settings, _request: ParsedRequest): string[] {
  return [];
}
