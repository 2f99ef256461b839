import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { buffer } from 'node:stream/consumers';

/**
 * An HTTP server that keeps what it is sent. `answer` returns a status, or a status, headers and a body. With a certificate, it
 * speaks HTTPS.
 */
export async function startLoopbackServer(answer = (_request, _count) => 200, { certificate = undefined } = {}) {
  const requests = [];
  const receive = (incoming, response) => {
    void buffer(incoming).then(async (body) => {
      const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body: body.toString() };
      requests.push(request);
      const [status, headers, answerBody] = [await answer(request, requests.length)].flat();
      response.writeHead(status, headers).end(answerBody);
    });
  };
  const server = (certificate ? createSecureServer(certificate, receive) : createServer(receive)).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  const { port } = server.address();
  return {
    port,
    url: `${certificate ? 'https' : 'http'}://127.0.0.1:${port}`,
    requests,
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}
