import { parse } from 'content-disposition';
import fastify from 'fastify';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { buildApp, buildOpenApiDocument } from '../../src/apps/api/app.js';
import { asAttachment } from '../../src/apps/api/streams.js';
import { createProgram } from '../../src/apps/cli/program.js';
import { API_ERRORS } from '../../src/contract/api/errors.js';

const document = await buildOpenApiDocument();
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ route: `${method} ${path}`, ...operation })),
);

test('every route has a summary, one tag, and either a role or another guard', () => {
  expect(operations.length).toBeGreaterThan(100);
  for (const { route, summary, tags, security, 'x-role': role } of operations) {
    expect(summary, route).toMatch(/^[A-Z]\S* \S/);
    expect(tags, route).toHaveLength(1);
    expect(role === undefined, route).toBe(security !== undefined);
  }
  expect(Object.fromEntries(operations.map((operation) => [operation.route, operation['x-role']]))).toMatchObject({
    'get /api/v1/tasks': 'read',
    'post /api/v1/tasks': 'submit',
    'delete /api/v1/tasks/{id}': 'admin',
    'get /api/v1/keys': 'admin',
    'post /api/v1/sessions/identify': 'read',
    'patch /api/v1/webhooks/{id}': 'admin',
    'get /v1/models': 'submit',
  });
});

test('the read role reaches no route that changes anything', () => {
  const readable = operations.filter((operation) => operation['x-role'] === 'read').map(({ route }) => route);
  // This route is a search that takes its query as a body.
  expect(readable.filter((route) => !/^(get|head) /.test(route))).toEqual(['post /api/v1/sessions/identify']);
});

test("every route documents its errors, with all the codes unless it has OpenAI's format", () => {
  expect(document).toHaveProperty('components.schemas.Error.properties.code.enum', Object.keys(API_ERRORS));
  for (const { route, responses } of operations) {
    for (const statuses of ['4XX', '5XX']) {
      const { schema } = responses[statuses]['content']['application/json'];
      expect(schema, route).toEqual({
        $ref: `#/components/schemas/${route.includes(' /v1/') ? 'ChatError' : 'Error'}`,
      });
    }
  }
});

test('an API that is stopping answers with a code, and runs no handler', async () => {
  const deps = { settings: { trustedProxies: [] }, log: pino({ enabled: false }), closing: AbortSignal.abort() };
  const app = await buildApp(deps as never);
  onTestFinished(() => app.close());
  for (const url of ['/api/v1/tasks', '/api/v1/tasks/one/callback']) {
    const answer = await app.inject({ method: 'POST', url });
    expect([answer.statusCode, answer.json()]).toEqual([503, { error: 'Service Unavailable', code: 'unavailable' }]);
  }
});

test('the command line can be read without running it', () => {
  const { commands } = createProgram();
  expect(commands.map((command) => command.name())).toEqual(expect.arrayContaining(['dev', 'run', 'keys', 'triggers']));
  for (const command of commands.flatMap((parent) => [parent, ...parent.commands]))
    expect(command.description(), command.name()).not.toBe('');
});

test.for([
  ['report.txt', 'report.txt'],
  ['say "hi"; x=1.txt', 'say _hi_; x=1.txt'],
  ['a\r\nset-cookie: b', 'a__set-cookie: b'],
  ['résumé.pdf', 'r_sum_.pdf'],
  ['日本語 🎉.md', '___ __.md'],
  ["50%25 (it's *).txt", "50_25 (it's *).txt"],
])('a download named %j keeps its name, with an ASCII fallback', async ([name, fallback]) => {
  const app = fastify().get('/', (_request, reply) => asAttachment(reply, name).send('bytes'));
  onTestFinished(() => app.close());
  const { headers } = await fetch(await app.listen({ host: '127.0.0.1', port: 0 }), { method: 'HEAD' });
  const header = headers.get('content-disposition');
  expect(parse(header)).toMatchObject({ type: 'attachment', parameters: { filename: name } });
  expect(header).toContain(`filename="${fallback}"`);
  expect(header).toMatch(/^[ -~]+$/);
  expect(headers.has('set-cookie')).toBe(false);
});
