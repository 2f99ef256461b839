import { once } from 'node:events';
import { createServer, request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';

export interface Call {
  method: string;
  url: string;
  request: IncomingMessage;
  response: ServerResponse;
  /** Forwards the request, and resolves to the server's answer without relaying it. */
  send(): Promise<IncomingMessage>;
  pass(): Promise<void>;
  /** Relays the headers and the first bytes of the answer, and then nothing more. */
  passOnly(bytes: number): Promise<void>;
  /** Answers with an error in S3's format. */
  refuse(status: number, code?: string): void;
  hangUp: () => void;
}

interface Fault {
  matches: (call: Call) => boolean;
  act: (call: Call) => unknown;
  times: number;
  hits: number;
  clear(): void;
}

function callFor(target: URL, request: IncomingMessage, response: ServerResponse): Call {
  const { method = '', url = '', headers } = request;
  const call: Call = {
    method,
    url,
    request,
    response,
    async send() {
      // The Host header stays as it is, because S3's signatures cover it.
      const forwarded = httpRequest({ host: target.hostname, port: target.port, method, path: url, headers });
      response.once('close', () => forwarded.destroy());
      request.pipe(forwarded.on('error', () => undefined));
      return (await once(forwarded, 'response'))[0];
    },
    async pass() {
      const answer = await call.send();
      response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
      pipeline(answer, response, () => undefined);
    },
    async passOnly(bytes) {
      const answer = await call.send();
      response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
      for await (const chunk of answer) {
        await new Promise((resolve) => response.write(chunk.subarray(0, bytes), resolve));
        if ((bytes -= chunk.length) <= 0) break;
      }
    },
    refuse(status, code = 'InternalError') {
      response.writeHead(status, { 'content-type': 'application/xml' });
      response.end(`<Error><Code>${code}</Code><Message>${code} was injected</Message></Error>`);
    },
    hangUp: () => void response.destroy(),
  };
  return call;
}

/** A reverse proxy in front of a real HTTP server. It passes everything on, except where a fault is injected. */
export async function startHttpFaultProxy(targetUrl: string) {
  const target = new URL(targetUrl);
  const faults = new Set<Fault>();
  async function handle(call: Call): Promise<unknown> {
    const fault = [...faults].find(({ matches, times, hits }) => hits < times && matches(call));
    if (!fault) return call.pass();
    fault.hits++;
    return fault.act(call);
  }
  const server = createServer({ requestTimeout: 0 }, (request, response) => {
    handle(callFor(target, request, response)).catch(() => response.destroy());
  });
  // A client that reuses a connection just as it is closed would see a fault that no test asked for.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, target.hostname), 'listening');
  return {
    url: `http://${target.hostname}:${(server.address() as AddressInfo).port}`,
    /** `act` answers the next `times` matching calls in the server's place. */
    inject(matches: Fault['matches'], act: Fault['act'], times = Infinity): Fault {
      const fault: Fault = { matches, act, times, hits: 0, clear: () => void faults.delete(fault) };
      faults.add(fault);
      return fault;
    },
    stop: () => server.close().closeAllConnections(),
  };
}
