import type { FastifyReply } from 'fastify';
import { summaryEditSchema } from '../../../contract/api/sessions-requests.js';
import { summarySchema, type Summary } from '../../../contract/api/sessions.js';
import { validate } from '../../../contract/api/validation.js';
import { editSummary, requestSummary } from '../../../features/session-history/summaries.js';
import { readJson } from '../bodies.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const config = { role: 'submit' } as const;

export function withEtag(reply: FastifyReply, summary: Summary): Summary {
  reply.header('etag', summary.etag);
  return summary;
}

export function summaryRoutes(app: App, deps: ApiDeps): void {
  // Frozen: release 0.1 documents both statuses for each of these routes.
  const schema = { tags: ['sessions'], params: idParams, response: { 200: summarySchema, 202: summarySchema } };

  app.put(
    '/api/v1/sessions/:id/summary',
    {
      config,
      schema: {
        ...schema,
        operationId: 'putSessionSummary',
        summary: "Replace a session's summary with your own",
        body: summaryEditSchema,
      },
    },
    async ({ params, headers, body }, reply) => {
      const { text } = validate(summaryEditSchema, readJson(body, 'summary'), 'summary');
      return withEtag(reply, await editSummary(deps, params.id, text, headers['if-match']));
    },
  );
  app.delete(
    '/api/v1/sessions/:id/summary',
    {
      config,
      schema: { ...schema, operationId: 'deleteSessionSummary', summary: 'Remove your own summary from a session' },
    },
    async ({ params, headers }, reply) =>
      withEtag(reply, await editSummary(deps, params.id, null, headers['if-match'])),
  );
  app.post(
    '/api/v1/sessions/:id/summarize',
    {
      config,
      schema: {
        ...schema,
        operationId: 'summarizeSession',
        summary: 'Generate a new summary of a session',
      },
    },
    async (request, reply) => reply.status(202).send(await requestSummary(deps, request.params.id)),
  );
}
