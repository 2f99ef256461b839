// Any operation of the OpenAPI document, by its id.
import { ROUTES } from './generated/routes.js';
import type { Operations } from './generated/types.js';
import type { Call, TraceOptions, Transport } from './transport.js';
import { unusableName } from './urls.js';

export type OperationId = keyof Operations;
export type RequestOf<Id extends OperationId> = Operations[Id]['request'] & TraceOptions & { signal?: AbortSignal };
export type AnswerOf<Id extends OperationId> = Operations[Id]['answer'];

/** The request may be left out if it has no required part. */
export type ArgumentsOf<Id extends OperationId> =
  Record<never, never> extends Operations[Id]['request'] ? [request?: RequestOf<Id>] : [request: RequestOf<Id>];

type PathNames = Record<string, string | number | undefined>;
type AnyRequest = Omit<Call, 'method' | 'trace'> & TraceOptions & { path?: PathNames };

export function pathOf(id: OperationId, names: PathNames = {}): string {
  if (!Object.hasOwn(ROUTES, id)) throw new Error(`There is no operation '${id}'; /openapi.json has their ids.`);
  return ROUTES[id].path.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = names[name];
    if (value === undefined) throw new Error(`The operation '${id}' needs 'path.${name}'.`);
    if (value === '') throw unusableName(ROUTES[id].path);
    return encodeURIComponent(value);
  });
}

function prepare(id: OperationId, { path, traceparent, tracestate, ...call }: AnyRequest): [path: string, call: Call] {
  return [pathOf(id, path), { ...call, method: ROUTES[id].method, trace: { traceparent, tracestate } }];
}

export async function sendOperation<Id extends OperationId>(
  transport: Transport,
  id: Id,
  ...[request]: ArgumentsOf<Id>
): Promise<Response> {
  return transport.send(...prepare(id, (request ?? {}) as AnyRequest));
}

export async function callOperation<Id extends OperationId>(
  transport: Transport,
  id: Id,
  ...[request]: ArgumentsOf<Id>
): Promise<AnswerOf<Id>> {
  const [path, call] = prepare(id, (request ?? {}) as AnyRequest);
  const { answer } = ROUTES[id];
  if (answer === 'json') return transport.json(path, call);
  const response = await transport.send(path, call);
  return (answer === 'stream' ? response : undefined) as AnswerOf<Id>;
}
