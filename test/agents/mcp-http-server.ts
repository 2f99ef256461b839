import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { responseTo } from './mcp-responses.mjs';

/** An MCP server with streamable HTTP on `/mcp` and SSE on `/sse`. Its tool echoes the `x-given` header. */
export async function startMcpServer() {
  const streams = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    if (request.method === 'GET' && pathname === '/sse') {
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      return void response.write(`event: endpoint\r\ndata: /messages?stream=${streams.push(response) - 1}\r\n\r\n`);
    }
    if (request.method !== 'POST' || !['/mcp', '/messages'].includes(pathname))
      return void response.writeHead(pathname === '/locked' ? 401 : 405).end();
    void json(request).then((message) => {
      const answer = responseTo(message, request.headers['x-given']);
      if (answer && pathname === '/mcp')
        return response.writeHead(200, { 'content-type': 'application/json' }).end(answer);
      if (answer) streams[searchParams.get('stream')].write(`event: message\ndata: ${answer}\n\n`);
      return response.writeHead(202).end();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}
