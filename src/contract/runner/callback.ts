import { z } from 'zod';
import { jsonObject } from '../api/fields.js';
import { LIMITS } from '../api/limits.js';
import { ENDED_STATUSES, type EndedStatus } from '../api/statuses.js';
import { closedObject } from '../api/validation.js';
import { AGENT_REASONS } from './agent-reasons.js';

// zod counts code points, not UTF-16 units, so senders in other languages agree with the limit.
const text = (max: number): z.ZodString => z.string().max(max);

export const callbackSchema = closedObject({
  status: z.enum(ENDED_STATUSES),
  exit_code: z.int().nullish(),
  result_key: text(500).nullish(),
  log_stream: text(1000).nullish(),
  error_message: text(LIMITS.errorCharacters).nullish(),
  error: text(LIMITS.errorCharacters).nullish().describe('Alias of error_message'),
  result_metadata: jsonObject(LIMITS.callbackBytes).nullish(),
  completed_at: z.iso.datetime({ offset: true, local: true, error: 'must be an ISO 8601 time' }).nullish(),
  task_id: text(200).nullish().describe('Informational only'),
});

export type CallbackPayload = z.infer<typeof callbackSchema>;

/**
 * A callback that had a valid token, but that the API rejected. Frozen: it is stored as JSON with these field names.
 */
export interface RefusedCallback {
  /** Absent if the body has no readable status. */
  status?: EndedStatus;
  /** The agent's own error message. */
  error?: string;
  /** Why the callback was rejected, and how to fix it. */
  refusal: string;
}

/** The parts of a result that the callback has no fields for. An agent sends them before its callback. */
export const agentResultSchema = closedObject({
  result_text: z.string().optional().describe('The last 64 KiB are kept'),
  reason: z.enum(AGENT_REASONS).optional().describe('Refines a callback that failed or timed out'),
  log_complete: z.boolean().optional().describe('The whole log has been sent'),
});

export type AgentResult = z.infer<typeof agentResultSchema>;
