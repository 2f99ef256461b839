import { BODY_JSON_LIMITS, LIMITS } from '../../../contract/api/limits.js';
import { putEntries } from '../../../features/registry/changes.js';
import { definitionsSchema, parseDefinitions } from '../../../features/registry/definitions.js';
import { readJson } from '../bodies.js';
import type { ApiDeps, App } from '../route-parts.js';

const tags = ['registries'];

export function definitionRoutes(app: App, deps: ApiDeps): void {
  app.post(
    '/api/v1/apply',
    {
      bodyLimit: LIMITS.bodyBytes,
      schema: { tags, summary: 'Store several registry entries, all or none', body: definitionsSchema },
    },
    async (request) => {
      const document = readJson(request.body, 'definitions', BODY_JSON_LIMITS.definitions);
      const changes = await putEntries(deps.db, deps.keyring, parseDefinitions(document));
      return {
        changes: changes.map(({ kind, entry: { slug, version }, outcome }) => ({ kind, slug, version, outcome })),
      };
    },
  );
}
