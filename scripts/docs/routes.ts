import { buildOpenApiDocument } from '../../src/apps/api/app.js';
import type { Operation } from '../../src/apps/api/openapi.js';
import { API_ERRORS } from '../../src/contract/api/errors.js';
import { code, escapeText, section, table } from './markdown.js';

function callerOf(operation: Operation): string {
  if (operation['x-role']) return code(operation['x-role']);
  return operation.security?.length ? "agent's token" : 'no key';
}

function row(route: string, operation: Operation): string[] {
  if (!operation.summary) throw new Error(`Give the route ${route} a summary in its schema.`);
  const query = (operation.parameters ?? []).filter((parameter) => parameter.in === 'query');
  const queryNote = query.length > 0 ? `. Query: ${query.map(({ name }) => code(name)).join(', ')}` : '';
  return [code(route), code(operation.operationId), callerOf(operation), escapeText(operation.summary) + queryNote];
}

function headingOf(tag: string): string {
  return tag === 'openai' ? 'OpenAI' : tag.charAt(0).toUpperCase() + tag.slice(1);
}

export async function routeTables(): Promise<string> {
  const { paths } = await buildOpenApiDocument();
  // Sorted, so that the page does not depend on the order in which the API registers its routes.
  const routes = Object.entries(paths)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([path, operations]) =>
      Object.entries(operations).map(([method, operation]) => ({
        tag: operation.tags[0] ?? 'other',
        cells: row(`${method.toUpperCase()} ${path}`, operation),
      })),
    );
  const tags = [...new Set(routes.map(({ tag }) => tag))].sort();
  return tags
    .map((tag) => {
      const rows = routes.filter((route) => route.tag === tag).map(({ cells }) => cells);
      return section(headingOf(tag), table(['Route', 'Operation', 'Needs', 'Does'], rows));
    })
    .join('\n\n');
}

export function errorCodeTable(): string {
  const rows = Object.entries(API_ERRORS).map(([name, { status, meaning }]) => [
    code(name),
    String(status),
    escapeText(meaning),
  ]);
  return table(['Code', 'Status', 'Meaning'], rows);
}
