// The secrets that a trigger's task request may hold. They are masked where its definition is shown.
import { invalid } from '../../contract/api/errors.js';
import type { TriggerRequest } from '../../contract/api/triggers.js';
import { maskUrl } from '../../platform/http/url-rules.js';

const MASK = '***';
const SECRET_FIELDS = ['webhook_url', 'callback_url', 'callback_token'];

function mask(name: string, secret: unknown): unknown {
  if (!SECRET_FIELDS.includes(name) || typeof secret !== 'string' || secret === '') return secret;
  return name.endsWith('_url') && URL.canParse(secret) ? maskUrl(secret) : MASK;
}

function mapTask(request: TriggerRequest, change: (name: string, value: unknown) => unknown): TriggerRequest {
  if (!request.task) return request;
  const fields = Object.entries(request.task).map(([name, value]) => [name, change(name, value)] as const);
  return { ...request, task: Object.fromEntries(fields) };
}

export function withMasks(request: TriggerRequest): TriggerRequest {
  return mapTask(request, mask);
}

/** Replaces each masked secret with the stored one that it stands for. */
export function withoutMasks(request: TriggerRequest, stored: TriggerRequest | undefined): TriggerRequest {
  return mapTask(request, (name, value) => {
    if (!SECRET_FIELDS.includes(name) || !value || value !== mask(name, value)) return value;
    const secret = stored?.task?.[name];
    if (mask(name, secret) === value) return secret;
    throw invalid('trigger', [`task.${name}: is masked, and no such value is stored; give the whole one`]);
  });
}
