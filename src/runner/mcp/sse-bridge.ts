// Offers an MCP server of the older HTTP+SSE transport on standard input and output, for a CLI that lacks that transport.
import { fileURLToPath } from 'node:url';
import { describeError } from '../../lib/errors.js';
import { jsonLines } from '../json-lines.js';
import type { CliMcpServer } from './servers.js';

export const SSE_BRIDGE_FLAG = '--mcp-sse';
/** A variable rather than an argument, since the headers hold secrets. */
const TARGET_VARIABLE = 'LONGHAUL_MCP_TARGET';

type Target = { url: string; headers: Record<string, string> };

/** The same server, as a command that starts the bridge. */
export function throughSseBridge({ url, headers = {}, ...server }: CliMcpServer): CliMcpServer {
  return {
    ...server,
    type: 'stdio',
    command: process.execPath,
    args: [fileURLToPath(import.meta.url), SSE_BRIDGE_FLAG],
    env: { [TARGET_VARIABLE]: JSON.stringify({ url, headers }) },
  };
}

async function* eventsIn(body: AsyncIterable<Uint8Array>): AsyncGenerator<{ name: string; data: string }> {
  const decoder = new TextDecoder();
  let [rest, name, data] = ['', 'message', ''];
  for await (const bytes of body) {
    const lines = decoder.decode(bytes, { stream: true }).replaceAll('\r', '').split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith('event:')) name = line.slice('event:'.length).trim();
      // Joined without the line break, which JSON does not need and the CLI would take for a message's end.
      if (line.startsWith('data:')) data += line.slice('data:'.length).trim();
      if (line) continue;
      if (data) yield { name, data };
      [name, data] = ['message', ''];
    }
  }
}

/** Posts the CLI's messages in order, and resolves when its input ends. */
async function postInput(endpoint: URL, { url, headers }: Target): Promise<void> {
  if (endpoint.origin !== new URL(url).origin) throw new Error('it named an endpoint on another host');
  const messages: object[] = [];
  const take = jsonLines({ object: (one) => void messages.push(one), text: () => undefined, tooLong: () => undefined });
  for await (const bytes of process.stdin) {
    take(bytes as Buffer);
    for (const message of messages.splice(0)) {
      const answer = await fetch(endpoint, {
        method: 'POST',
        headers: { ...headers, 'content-type': 'application/json' },
        body: JSON.stringify(message),
      });
      await answer.body?.cancel();
      if (!answer.ok) throw new Error(`it answered ${answer.status}`);
    }
  }
}

async function relay(target: Target): Promise<void> {
  // Not `fetch`, which drops a stream that has been silent for five minutes.
  const { get } = await (/^https/i.test(target.url) ? import('node:https') : import('node:http'));
  await new Promise((resolve, reject) => {
    const read = async (stream: AsyncIterable<Uint8Array>): Promise<void> => {
      for await (const { name, data } of eventsIn(stream)) {
        if (name === 'endpoint') postInput(new URL(data, target.url), target).then(resolve, reject);
        else if (name === 'message') process.stdout.write(`${data}\n`);
      }
      throw new Error('it closed its stream');
    };
    get(target.url, { headers: { ...target.headers, accept: 'text/event-stream' } }, (stream) => {
      if (stream.statusCode === 200) read(stream).catch(reject);
      else reject(new Error(`it answered ${stream.statusCode}`));
    }).on('error', reject);
  });
}

/** Returns the exit code. */
export async function bridgeSse(): Promise<number> {
  try {
    await relay(JSON.parse(process.env[TARGET_VARIABLE] ?? '') as Target);
    return 0;
  } catch (error) {
    process.stderr.write(`The MCP server cannot be used: ${describeError(error)}\n`);
    return 1;
  }
}
