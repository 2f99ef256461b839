import { z } from 'zod';
import * as field from '../../../contract/api/fields.js';
import { summaryEditSchema, tagChangeSchema, tagName } from '../../../contract/api/sessions-requests.js';
import {
  summarySchema,
  tagCountsSchema,
  tagListSchema,
  tagSchema,
  type TagChange,
} from '../../../contract/api/sessions.js';
import { validate, withoutNulls } from '../../../contract/api/validation.js';
import { editSummary, requestSummary } from '../../../features/session-history/summaries.js';
import { deleteTag, listTags, saveTag, tagSession, untagSession } from '../../../features/session-history/tags.js';
import { readJson } from '../bodies.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const tags = ['sessions'];
const config = { role: 'submit' } as const;

export function summaryRoutes(app: App, deps: ApiDeps): void {
  const schema = { tags, params: idParams, response: { 200: summarySchema, 202: summarySchema } };

  app.put(
    '/api/v1/sessions/:id/summary',
    { config, schema: { ...schema, summary: "Replace a session's summary with your own", body: summaryEditSchema } },
    (request) => {
      const { text } = validate(summaryEditSchema, readJson(request.body, 'summary'), 'summary');
      return editSummary(deps, request.params.id, text);
    },
  );
  app.delete(
    '/api/v1/sessions/:id/summary',
    { config, schema: { ...schema, summary: 'Remove your own summary from a session' } },
    (request) => editSummary(deps, request.params.id, null),
  );
  app.post(
    '/api/v1/sessions/:id/summarize',
    { config, schema: { ...schema, summary: 'Generate a new summary of a session' } },
    async (request, reply) => reply.status(202).send(await requestSummary(deps, request.params.id)),
  );
}

function readTagChange(body: unknown): TagChange {
  if (!Buffer.isBuffer(body) || body.length === 0) return {};
  return validate(tagChangeSchema, withoutNulls(readJson(body, 'tag'), tagChangeSchema.shape), 'tag');
}

export function tagRoutes(app: App, { db }: ApiDeps): void {
  const named = z.object({ name: tagName });
  // A tag that came from a task may have a name that `tagName` rejects, and must still be removable.
  const existing = z.object({ name: field.label(100) });
  const onSession = { tags, response: { 200: tagListSchema } };

  app.put(
    '/api/v1/sessions/:id/tags/:name',
    {
      config,
      schema: { ...onSession, summary: 'Tag a session', params: named.extend(idParams.shape), body: tagChangeSchema },
    },
    ({ params, body }) => tagSession(db, params.id, params.name, readTagChange(body)),
  );
  app.delete(
    '/api/v1/sessions/:id/tags/:name',
    {
      config,
      schema: { ...onSession, summary: 'Remove a tag from a session', params: existing.extend(idParams.shape) },
    },
    ({ params }) => untagSession(db, params.id, params.name),
  );

  app.get(
    '/api/v1/tags',
    { schema: { tags, summary: 'List tags, most used first', response: { 200: tagCountsSchema } } },
    () => listTags(db),
  );
  app.put(
    '/api/v1/tags/:name',
    {
      config,
      schema: {
        tags,
        summary: 'Create a tag, or change its colour',
        params: named,
        body: tagChangeSchema,
        response: { 200: tagSchema },
      },
    },
    ({ params, body }) => saveTag(db, params.name, readTagChange(body)),
  );
  app.delete(
    '/api/v1/tags/:name',
    { config, schema: { tags, summary: 'Delete a tag from all sessions', params: existing } },
    async ({ params }, reply) => {
      await deleteTag(db, params.name);
      return reply.status(204).send();
    },
  );
}
