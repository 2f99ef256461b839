// A stdio MCP server with one tool. On `tools/list`, it appends $GIVEN to the file named by its first argument.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { responseTo } from './mcp-responses.mjs';

for await (const line of createInterface({ input: process.stdin })) {
  const message = JSON.parse(line);
  if (message.method === 'tools/list') appendFileSync(process.argv[2], `${process.env.GIVEN}\n`);
  const answer = responseTo(message, process.env.GIVEN);
  if (answer) console.log(answer);
}
