import type { FastifyInstance } from 'fastify';
import { isObject } from '../../lib/text.js';
import { hasRole } from './auth.js';

function withoutLink(record: unknown): unknown {
  return isObject(record) && 'temporal_url' in record ? { ...record, temporal_url: null } : record;
}

/**
 * Temporal's UI may let anyone cancel a task, so only a key that may cancel gets the link to it.
 * This covers every route that answers with a record, or with a page of them in `tasks`.
 */
export function hideTemporalLinksFromReaders(app: FastifyInstance): void {
  app.addHook('preSerialization', async (request, _reply, payload) => {
    if (!isObject(payload) || hasRole(request.keyRole, 'submit')) return payload;
    return Array.isArray(payload.tasks) ? { ...payload, tasks: payload.tasks.map(withoutLink) } : withoutLink(payload);
  });
}
