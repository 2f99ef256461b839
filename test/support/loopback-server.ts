import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** An HTTP server that keeps what it is sent. `answer` returns a status, or a status and headers. */
export async function startLoopbackServer(answer = (_request, _count) => 200) {
  const requests = [];
  const server = createServer((incoming, response) => {
    void buffer(incoming).then(async (body) => {
      const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body: body.toString() };
      requests.push(request);
      const [status, headers] = [await answer(request, requests.length)].flat();
      response.writeHead(status, headers).end();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    requests,
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}
