// An MCP server with one tool. When asked for it, it notes the variable that it was given in the file that it was given.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { answerTo } from './mcp-answers.mjs';

for await (const line of createInterface({ input: process.stdin })) {
  const message = JSON.parse(line);
  if (message.method === 'tools/list') appendFileSync(process.argv[2], `${process.env.GIVEN}\n`);
  const answer = answerTo(message, process.env.GIVEN);
  if (answer) console.log(answer);
}
