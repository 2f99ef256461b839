import { expect, test } from 'vitest';
import { mcpServersSchema, needsMcpJson } from '../../src/contract/api/mcp-servers.js';
import { resolveMcpServers } from '../../src/runner/mcp/servers.js';

const url = 'https://mcp.example/mcp';

test.each([
  [false, { command: 'x', args: ['${A}'], env: { B: '${B}' } }],
  [false, { type: 'stdio', command: 'x', description: 'Uses ${A:-b}', autoApprove: [], disabled: false }],
  [false, { type: 'http', url: '${BASE}/mcp', headers: { Authorization: 'Bearer ${TOKEN}' } }],
  [true, { type: 'sse', url }],
  [true, { transport: 'sse', url }],
  [true, { type: 'streamable-http', url }],
  [true, { type: 'local', command: 'x', tools: ['*'] }],
  [true, { httpUrl: url }],
  [true, { serverUrl: url }],
  [true, { url: 'http://localhost:${PORT:-80}/mcp' }],
  [true, { command: 'x', env: { A: '${env:A}' } }],
  [true, { command: 'x', args: ['${workspaceFolder}'] }],
  [true, { command: 'x', cwd: 'tools' }],
  [true, { command: 'x', disabled: true }],
  [true, { command: 'x', trust: true }],
])('is accepted, and needs a newer runner (%s): %j', (needs, server) => {
  expect(needsMcpJson(mcpServersSchema.parse({ docs: server }))).toBe(needs);
});

test('a server name needs a newer runner only if a CLI would reject it', () => {
  const needs = (name) => needsMcpJson(mcpServersSchema.parse({ [name]: { url } }));
  expect(['21st-dev', '@acme/docs', 'aws.docs'].map(needs)).toEqual([false, true, true]);
});

test.each([
  [{ docs: { type: 'stdio', url } }, "needs a 'command' if its type is stdio"],
  [{ docs: { type: 'ws', url } }, 'stdio'],
  [{ docs: { url, httpUrl: url } }, 'exactly one'],
  [{ docs: { url: 'ftp://${HOST}' } }, 'http or https'],
  [{ docs: { url, header: {} } }, "did you mean 'headers'"],
  [{ 'a.b': { url }, a_b: { url } }, 'rename one'],
])('%j is refused', (servers, words) => {
  expect(mcpServersSchema.safeParse(servers).error.message).toContain(words);
});

test('variables are expanded once, and unknown variables and unsupported options give warnings', () => {
  const warnings = [];
  const setting = { env: { A: '${B}', B: 'b' }, cwd: '/work', supported: [], warn: (text) => warnings.push(text) };
  const args = ['${A}', '${C:-${B}/c}', '${C:-}', '${workspaceFolder}', '${toString}', '$B'];
  expect(resolveMcpServers({ docs: { command: 'x', args, tools: ['read'] } }, setting).docs.args).toEqual([
    '${B}',
    'b/c',
    '',
    '/work',
    '${toString}',
    '$B',
  ]);
  expect(warnings).toEqual([expect.stringContaining('${toString}'), expect.stringContaining("'includeTools'")]);
});
