import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'vitest';
import { cluster } from './namespace.js';
import { waitFor } from './stack.js';

/** Blocks agents until the test opens it. Its visits show which attempts were alive, and in what order. */
export async function startGate(onTestFinished) {
  const visits = [];
  let isOpen = false;
  const server = createServer((request, response) => {
    visits.push(Number(request.url.split('-').at(-1)));
    response.writeHead(isOpen ? 200 : 503).end();
  }).listen(0, cluster.host);
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const url = `http://${cluster.host}:${server.address().port}`;
  return {
    /** The attempt's number, for each visit. */
    visits,
    /** A line of shell that waits at the gate. */
    wait: `until wget -q -O /dev/null ${url}/$(hostname) 2>/dev/null; do sleep 0.5; done`,
    reachedBy: (attempt) => waitFor(() => expect(visits).toContain(attempt)),
    open: () => void (isOpen = true),
  };
}
