import type { Channel } from './adapter.js';

interface Message {
  id?: number | string;
  method?: string;
  params?: never;
  result?: unknown;
  error?: { message?: string; data?: unknown };
}

/** Takes a notification's or a request's parameters, and returns the request's answer. */
export type Handlers = Record<string, ((params: never) => unknown) | undefined>;
export type Request = <T>(method: string, params: unknown) => Promise<T>;

/** JSON-RPC on a CLI's channel. Codex leaves out the `jsonrpc` field, which libraries insist on. */
export function jsonRpc(channel: Channel, handlers: Handlers): Request {
  const open = new Map<Message['id'], (answer: Message) => void>();
  const send = (message: object): void => channel.send({ jsonrpc: '2.0', ...message });
  channel.onMessage((message: Message) => {
    const { id, method } = message;
    if (!method) return open.get(id)?.(message);
    const handler = Object.hasOwn(handlers, method) ? handlers[method] : undefined;
    if (id === undefined) return void handler?.(message.params as never);
    const refuse = (code: number): void => send({ id, error: { code, message: `Longhaul cannot answer ${method}` } });
    if (!handler) return refuse(-32_601);
    Promise.resolve()
      .then(() => handler(message.params as never))
      .then(
        (result) => send({ id, result }),
        () => refuse(-32_603),
      );
  });
  let lastId = 0;
  return <T>(method: string, params: unknown) =>
    new Promise<T>((resolve, reject) => {
      const id = ++lastId;
      open.set(id, ({ result, error }) => {
        open.delete(id);
        if (!error) return resolve(result as T);
        reject(new Error([error.message, error.data && JSON.stringify(error.data)].filter(Boolean).join(': ')));
      });
      send({ id, method, params });
    });
}
