// Exposes an MCP server of the older HTTP+SSE transport on standard input and output, for CLIs without that transport.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { fileURLToPath } from 'node:url';
import { describeError } from '../../lib/errors.js';
import { loadRequest } from '../../lib/http-request.js';
import { jsonLines } from '../../lib/json-lines.js';
import type { CliMcpServer } from './servers.js';

export const SSE_BRIDGE_FLAG = '--mcp-sse';
/**
 * The target is passed in a variable because its headers hold secrets, and arguments are visible to other processes.
 */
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

export async function* eventsIn(body: AsyncIterable<Uint8Array>): AsyncGenerator<{ name: string; data: string }> {
  const decoder = new TextDecoder();
  let [partialLine, name, data] = ['', 'message', ''];
  for await (const bytes of body) {
    const lines = decoder.decode(bytes, { stream: true }).replaceAll('\r', '').split('\n');
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith('event:')) name = line.slice('event:'.length).trim();
      // Data lines are joined without a line break, which JSON does not need and the CLI would read as a message's end.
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
  const request = await loadRequest(endpoint.href);
  const messages: object[] = [];
  const feed = jsonLines({ object: (message) => void messages.push(message) });
  for await (const bytes of process.stdin) {
    feed(bytes as Buffer);
    for (const message of messages.splice(0)) {
      const posted = request({ method: 'POST', headers: { ...headers, 'content-type': 'application/json' } });
      const [response] = (await once(posted.end(JSON.stringify(message)), 'response')) as [IncomingMessage];
      if ((response.resume().statusCode ?? 0) >= 300) throw new Error(`it answered ${response.statusCode}`);
    }
  }
}

async function relay(target: Target): Promise<void> {
  // `fetch` would drop a stream that has been silent for five minutes.
  const request = await loadRequest(target.url);
  await new Promise((resolve, reject) => {
    const read = async (stream: AsyncIterable<Uint8Array>): Promise<void> => {
      for await (const { name, data } of eventsIn(stream)) {
        if (name === 'endpoint') postInput(new URL(data, target.url), target).then(resolve, reject);
        else if (name === 'message') process.stdout.write(`${data}\n`);
      }
      throw new Error('it closed its stream');
    };
    request({ headers: { ...target.headers, accept: 'text/event-stream' } })
      .on('response', (stream) => {
        if (stream.statusCode === 200) read(stream).catch(reject);
        else reject(new Error(`it answered ${stream.statusCode}`));
      })
      .on('error', reject)
      .end();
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
