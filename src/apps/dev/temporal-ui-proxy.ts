// Temporal's dev server has no option to turn off its UI's write actions, and no login. This proxy adds both.
import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';

/** The one read that the UI sends as a POST. Only the workflow's id may hold escapes, so no other route can match. */
const QUERY_PATH = /^\/api\/v1\/namespaces\/[\w.-]+\/workflows\/[^/]+\/query\/[\w-]+$/;
const SETTINGS_PATH = '/api/v1/settings';

const WRITES_ARE_OFF =
  "Temporal's UI is read-only here. Use Longhaul's dashboard, or set LONGHAUL_TEMPORAL_UI_WRITES=true.";
const KEY_IS_NEEDED = "Sign in with any name, and a Longhaul API key of the role 'submit' or 'admin' as the password.";

interface ProxyOptions {
  host: string;
  port: number;
  /** Where the UI itself listens, on loopback. */
  upstreamPort: number;
  allowWrites: boolean;
  /** If given, every request needs a key that this accepts, as the password of HTTP's Basic scheme. */
  acceptsKey?: (key: string) => Promise<boolean>;
}

function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0] ?? '';
}

function isRead(incoming: IncomingMessage): boolean {
  const { method } = incoming;
  return method === 'GET' || method === 'HEAD' || (method === 'POST' && QUERY_PATH.test(pathOf(incoming)));
}

function passwordOf({ headers }: IncomingMessage): string {
  const credentials = Buffer.from(/^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '', 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}

/** The UI shows the `message` of an error. */
function refuse(response: ServerResponse, status: number, message: string, headers: OutgoingHttpHeaders = {}): void {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify({ message }));
}

async function forward(options: ProxyOptions, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
  const { method, url: path } = incoming;
  const editsSettings = !options.allowWrites && method === 'GET' && pathOf(incoming) === SETTINGS_PATH;
  const headers = { ...incoming.headers, ...(editsSettings && { 'accept-encoding': 'identity' }) };
  // The key is not Temporal's to see, and the UI skips its CSRF check for a request with this header.
  delete headers.authorization;
  const outgoing = request({ host: '127.0.0.1', port: options.upstreamPort, method, path, headers, agent: false });
  // The UI's long polls must end when the browser leaves.
  response.once('close', () => outgoing.destroy());
  incoming.pipe(outgoing.on('error', () => undefined));
  const [answer] = (await once(outgoing, 'response')) as [IncomingMessage];
  const answerHeaders = { ...answer.headers };
  delete answerHeaders.connection;
  if (!editsSettings || answer.statusCode !== 200)
    return pipeline(answer, response.writeHead(answer.statusCode ?? 502, answerHeaders));

  // With this setting the UI disables the buttons whose requests would be refused.
  const settings = JSON.stringify({ ...((await json(answer)) as object), DisableWriteActions: true });
  delete answerHeaders['content-length'];
  response.writeHead(200, answerHeaders).end(settings);
}

async function handle(options: ProxyOptions, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
  if (options.acceptsKey && !(await options.acceptsKey(passwordOf(incoming))))
    return refuse(response, 401, KEY_IS_NEEDED, { 'www-authenticate': 'Basic realm="Longhaul"' });
  if (!options.allowWrites && !isRead(incoming)) return refuse(response, 403, WRITES_ARE_OFF);
  await forward(options, incoming, response);
}

/** Serves Temporal's UI, and returns a function that stops serving it. */
export async function startTemporalUiProxy(options: ProxyOptions): Promise<() => void> {
  const server = createServer((incoming, response) => {
    handle(options, incoming, response).catch(() => {
      if (response.headersSent) response.destroy();
      else refuse(response, 502, "Temporal's UI is unavailable; try again.");
    });
  });
  await once(server.listen(options.port, options.host), 'listening');
  return () => server.close().closeAllConnections();
}
