// Commands take an id whole, or by a start that no other id has.
import type { Longhaul } from '../../client/longhaul.js';
import { LonghaulError } from '../../client/error.js';
import type { TaskPage, TaskRecord } from '../../contract/api/record.js';
import type { SessionPage } from '../../contract/api/sessions.js';
import type { TriggerPage } from '../../contract/api/triggers.js';
import type { Webhook, WebhookList } from '../../contract/api/webhooks.js';
import { isUuid } from '../../lib/text.js';
import { CliError } from './cli-error.js';
import { oneLine, table } from './output.js';

const ID_KINDS = ['task', 'session', 'trigger', 'webhook'] as const;

type IdKind = (typeof ID_KINDS)[number];

interface Candidate {
  kind: IdKind;
  id: string;
  name: string;
}

const MAX_CANDIDATES = 10;
const SOME_UUID = '00000000-0000-0000-0000-000000000000';

export function isIdKind(noun: string): noun is IdKind {
  return (ID_KINDS as readonly string[]).includes(noun);
}

function isIdPrefix(text: string): boolean {
  return text !== '' && !isUuid(text) && isUuid(text + SOME_UUID.slice(text.length));
}

function notFound(what: string, text: string, more = ''): LonghaulError {
  return new LonghaulError(`There is no ${what} '${text}'.${more}`, 404, [], undefined, 'not_found');
}

/** The newest of a kind whose ids start with the prefix. It is one more than an error shows, if there are more. */
export async function listCandidates({ transport }: Longhaul, kind: IdKind, prefix: string): Promise<Candidate[]> {
  const query = { id_prefix: prefix || undefined, limit: MAX_CANDIDATES + 1 };
  switch (kind) {
    case 'task': {
      const { tasks } = await transport.json<TaskPage>('/api/v1/tasks', { query });
      return tasks.map(({ task_id: id, name }) => ({ kind, id, name }));
    }
    case 'session': {
      const { sessions } = await transport.json<SessionPage>('/api/v1/sessions', { query });
      return sessions.map(({ session_id: id, name }) => ({ kind, id, name }));
    }
    case 'trigger': {
      const { triggers } = await transport.json<TriggerPage>('/api/v1/triggers', {
        query: { ...query, status: 'all' },
      });
      return triggers.map(({ trigger_id: id, name }) => ({ kind, id, name }));
    }
    case 'webhook': {
      const { webhooks } = await transport.json<WebhookList>('/api/v1/webhooks');
      return webhooks.flatMap(({ webhook_id: id, name }) => (id.startsWith(prefix) ? { kind, id, name } : []));
    }
  }
}

function ambiguous(text: string, candidates: Candidate[]): CliError {
  const shown = candidates.slice(0, MAX_CANDIDATES);
  const rows = table(shown.map(({ kind, id, name }) => [`  ${id}`, kind, oneLine(name)]));
  const more = candidates.length > shown.length ? '\n  and more' : '';
  const message = `Several ids start with '${text}'; give more of the one that you mean:\n${rows}${more}`;
  return new CliError('ambiguous_id', message, { candidates: shown });
}

async function findByPrefix(client: Longhaul, kinds: IdKind[], text: string): Promise<Candidate> {
  const what = kinds.join(' or ');
  if (!isIdPrefix(text)) throw notFound(what, text);
  const lists = await Promise.all(kinds.map((kind) => listCandidates(client, kind, text.toLowerCase()))).catch(
    (error: unknown) => {
      const isOldServer = error instanceof LonghaulError && error.code === 'invalid_request';
      throw isOldServer ? notFound(what, text, ' This server is too old to find an id by its start.') : error;
    },
  );
  const [first, ...others] = lists.flat();
  if (!first) throw notFound(what, text);
  if (others.length > 0) throw ambiguous(text, [first, ...others]);
  return first;
}

/** A whole id is returned unchecked, so that it costs no call. */
export async function wholeId(client: Longhaul, kind: IdKind, text: string): Promise<string> {
  return isUuid(text) ? text : (await findByPrefix(client, [kind], text)).id;
}

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof LonghaulError && error.code === 'not_found')) throw error;
}

/** The task with this id or workflow id, or else the one whose id starts so. */
export async function findTask(client: Longhaul, text: string): Promise<TaskRecord> {
  if (!isIdPrefix(text)) return client.find(text);
  return (await client.find(text).catch(ignoreNotFound)) ?? client.get(await wholeId(client, 'task', text));
}

/** A session is also named by any of its tasks, since users see those ids more often. */
export async function findSessionId(client: Longhaul, text: string): Promise<string> {
  let task = await client.find(text).catch(ignoreNotFound);
  if (!task) {
    const { kind, id } = isUuid(text)
      ? { kind: 'session', id: text }
      : await findByPrefix(client, ['session', 'task'], text);
    if (kind === 'session') return id;
    task = await client.get(id);
  }
  if (!task.session_id) throw notFound('session of the task', task.task_id);
  return task.session_id;
}

/** The options with a whole id in `--session`. An empty one is left for the API to judge. */
export async function withWholeSessionId<T extends { session?: string }>(client: Longhaul, options: T): Promise<T> {
  return options.session ? { ...options, session: await wholeId(client, 'session', options.session) } : options;
}

/** A slug comes before the start of an id. Of the triggers that have had it, the newest is meant. */
export async function findTriggerId(client: Longhaul, text: string): Promise<string> {
  if (isUuid(text)) return text;
  const query = { slug: text, status: 'all', limit: 1 };
  const page = await client.transport.json<TriggerPage>('/api/v1/triggers', { query }).catch((error: unknown) => {
    // The text cannot be a slug, or the server is too old to have them.
    if (!(error instanceof LonghaulError && error.code === 'invalid_request')) throw error;
  });
  return page?.triggers.find(({ slug }) => slug === text)?.trigger_id ?? wholeId(client, 'trigger', text);
}

/** The webhook with this slug or id, or else the one whose id starts so. */
export async function findWebhook(client: Longhaul, text: string): Promise<Webhook> {
  const { webhooks } = await client.transport.json<WebhookList>('/api/v1/webhooks');
  const named = webhooks.find(({ slug }) => slug === text);
  return named ?? client.transport.json(`/api/v1/webhooks/${await wholeId(client, 'webhook', text)}`);
}
