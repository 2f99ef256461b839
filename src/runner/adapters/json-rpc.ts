import type { Channel } from './adapter.js';

interface Message {
  id?: number | string;
  method?: string;
  params?: never;
  result?: unknown;
  error?: { message?: string; data?: unknown };
}

/** By method name. A handler takes the parameters of a notification or request, and returns a request's result. */
export type Handlers = Record<string, ((params: never) => unknown) | undefined>;
type Request = <T>(method: string, params: unknown) => Promise<T>;

const METHOD_NOT_FOUND = -32_601;
const INTERNAL_ERROR = -32_603;

/**
 * JSON-RPC over a CLI's channel. It is written here because Codex omits the `jsonrpc` field, which libraries require.
 */
export function jsonRpc(channel: Channel, handlers: Handlers): Request {
  const pending = new Map<Message['id'], (response: Message) => void>();
  const send = (message: object): void => channel.send({ jsonrpc: '2.0', ...message });
  channel.onMessage((message: Message) => {
    const { id, method } = message;
    if (!method) return pending.get(id)?.(message);
    const handler = Object.hasOwn(handlers, method) ? handlers[method] : undefined;
    if (id === undefined) return void handler?.(message.params as never);
    const sendError = (code: number): void =>
      send({ id, error: { code, message: `Longhaul cannot answer ${method}` } });
    if (!handler) return sendError(METHOD_NOT_FOUND);
    Promise.resolve()
      .then(() => handler(message.params as never))
      .then(
        (result) => send({ id, result }),
        () => sendError(INTERNAL_ERROR),
      );
  });
  let lastId = 0;
  return <T>(method: string, params: unknown) =>
    new Promise<T>((resolve, reject) => {
      const id = ++lastId;
      pending.set(id, ({ result, error }) => {
        pending.delete(id);
        if (!error) return resolve(result as T);
        reject(new Error([error.message, error.data && JSON.stringify(error.data)].filter(Boolean).join(': ')));
      });
      send({ id, method, params });
    });
}
