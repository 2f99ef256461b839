// An MCP server with one tool. When asked for it, it notes the variable that it was given in the file that it was given.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const tool = { name: 'lookup', description: 'Looks things up', inputSchema: { type: 'object', properties: {} } };
for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (method === 'tools/list') appendFileSync(process.argv[2], `${process.env.GIVEN}\n`);
  const greeting = {
    protocolVersion: params?.protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'test', version: '1' },
  };
  const result = { initialize: greeting, 'tools/list': { tools: [tool] }, ping: {} }[method];
  const answer = result ? { result } : { error: { code: -32_601, message: 'No such method' } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...answer }));
}
