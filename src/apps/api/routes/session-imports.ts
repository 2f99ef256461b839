import { importQuerySchema } from '../../../contract/api/sessions-requests.js';
import { importedSchema, refreshedSchema } from '../../../contract/api/sessions.js';
import { HISTORY_FILE_BYTES } from '../../../features/session-history/import/files.js';
import { deleteImported, importHistory } from '../../../features/session-history/import/import.js';
import { refreshHistory } from '../../../features/session-history/watch-history.js';
import { NO_CONTENT, TAKES_BYTES } from '../media.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

export function importRoutes(app: App, deps: ApiDeps): void {
  const tags = ['sessions'];
  const signal = deps.closing;

  app.post(
    '/api/v1/sessions/import',
    {
      bodyLimit: HISTORY_FILE_BYTES,
      config: { role: 'submit' },
      schema: {
        tags,
        operationId: 'importSession',
        summary: 'Import a Claude Code or Gemini CLI history file, sent as the body',
        ...TAKES_BYTES,
        querystring: importQuerySchema,
        response: { 200: importedSchema },
      },
    },
    ({ body, query }) => importHistory(deps, Buffer.isBuffer(body) ? body : Buffer.alloc(0), { ...query, signal }),
  );

  app.post(
    '/api/v1/indexer/refresh',
    {
      schema: {
        tags,
        operationId: 'refreshHistory',
        summary: "Import the changed history files in the embedded server's HOME",
        response: { 200: refreshedSchema },
      },
    },
    () => refreshHistory(deps, signal),
  );

  app.delete(
    '/api/v1/sessions/:id',
    {
      schema: {
        tags,
        operationId: 'deleteSession',
        summary: 'Delete an imported session that has no tasks',
        params: idParams,
        response: NO_CONTENT,
      },
    },
    async (request, reply) => {
      await deleteImported(deps, request.params.id);
      return reply.status(204).send();
    },
  );
}
