// Each change has two routes: with the tag's name in the query, and in the path, which cannot carry `.` or `..`.
import { z } from 'zod';
import { plainTagName, tagChangeSchema, tagName, tagQuerySchema } from '../../../contract/api/sessions-requests.js';
import { tagCountsSchema, tagListSchema, tagSchema, type TagChange } from '../../../contract/api/sessions.js';
import { validate, withoutNulls } from '../../../contract/api/validation.js';
import { deleteTag, listTags, saveTag, tagSession, untagSession } from '../../../features/session-history/tags.js';
import { readJson } from '../bodies.js';
import { NO_CONTENT } from '../media.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const tags = ['sessions'];
const config = { role: 'submit' } as const;
const inQuery = { querystring: tagQuerySchema };
const named = z.object({ name: plainTagName });
// A tag that came from a task may have a name that `plainTagName` rejects, and must still be removable.
const existing = z.object({ name: tagName });

function readTagChange(body: unknown): TagChange {
  if (!Buffer.isBuffer(body) || body.length === 0) return {};
  return validate(tagChangeSchema, withoutNulls(readJson(body, 'tag'), tagChangeSchema.shape), 'tag');
}

function sessionTagRoutes(app: App, { db }: ApiDeps): void {
  const remove = { tags, params: idParams, response: { 200: tagListSchema } };
  const add = { ...remove, body: tagChangeSchema };

  app.put(
    '/api/v1/sessions/:id/tags',
    { config, schema: { ...add, ...inQuery, operationId: 'tagSession', summary: 'Tag a session, with any name' } },
    ({ params, query, body }) => tagSession(db, params.id, query.name, readTagChange(body)),
  );
  app.put(
    '/api/v1/sessions/:id/tags/:name',
    {
      config,
      schema: {
        ...add,
        operationId: 'tagSessionByPath',
        summary: 'Tag a session',
        params: named.extend(idParams.shape),
      },
    },
    ({ params, body }) => tagSession(db, params.id, params.name, readTagChange(body)),
  );
  app.delete(
    '/api/v1/sessions/:id/tags',
    {
      config,
      schema: {
        ...remove,
        ...inQuery,
        operationId: 'untagSession',
        summary: 'Remove a tag of any name from a session',
      },
    },
    ({ params, query }) => untagSession(db, params.id, query.name),
  );
  app.delete(
    '/api/v1/sessions/:id/tags/:name',
    {
      config,
      schema: {
        ...remove,
        operationId: 'untagSessionByPath',
        summary: 'Remove a tag from a session',
        params: existing.extend(idParams.shape),
      },
    },
    ({ params }) => untagSession(db, params.id, params.name),
  );
}

export function tagRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const save = { tags, body: tagChangeSchema, response: { 200: tagSchema } };
  sessionTagRoutes(app, deps);

  app.get(
    '/api/v1/tags',
    {
      schema: {
        tags,
        operationId: 'listTags',
        summary: 'List tags, most used first',
        response: { 200: tagCountsSchema },
      },
    },
    () => listTags(db),
  );
  app.put(
    '/api/v1/tags',
    {
      config,
      schema: { ...save, ...inQuery, operationId: 'putTag', summary: 'Create a tag of any name, or change its colour' },
    },
    ({ query, body }) => saveTag(db, query.name, readTagChange(body)),
  );
  app.put(
    '/api/v1/tags/:name',
    {
      config,
      schema: { ...save, operationId: 'putTagByPath', summary: 'Create a tag, or change its colour', params: named },
    },
    ({ params, body }) => saveTag(db, params.name, readTagChange(body)),
  );
  app.delete(
    '/api/v1/tags',
    {
      config,
      schema: {
        tags,
        ...inQuery,
        operationId: 'deleteTag',
        summary: 'Delete a tag of any name from all sessions',
        response: NO_CONTENT,
      },
    },
    async ({ query }, reply) => {
      await deleteTag(db, query.name);
      return reply.status(204).send();
    },
  );
  app.delete(
    '/api/v1/tags/:name',
    {
      config,
      schema: {
        tags,
        operationId: 'deleteTagByPath',
        summary: 'Delete a tag from all sessions',
        params: existing,
        response: NO_CONTENT,
      },
    },
    async ({ params }, reply) => {
      await deleteTag(db, params.name);
      return reply.status(204).send();
    },
  );
}
