import type { Longhaul } from '../../../client/longhaul.js';
import type { Call } from '../../../client/transport.js';
import type { EntryUsers } from '../../../contract/api/registry-records.js';
import type { RegistryKind } from '../../../contract/api/registry.js';
import type { Session } from '../../../contract/api/sessions.js';
import { CliError } from '../cli-error.js';
import { requireConsent, willAsk, type YesOption } from '../confirm.js';
import { connect } from '../connect.js';
import { ignoreMissingRoute } from '../older-servers.js';
import { findTask, findWebhook, wholeId } from '../ids.js';
import { DELETABLE_NOUNS, findRegistryKind, toNoun } from '../kinds.js';
import { print, printJson, printNotice, type JsonOption } from '../output.js';
import { describeUsers, entryPath } from '../registry.js';

export interface DeleteOptions extends JsonOption, YesOption {
  ifUnused?: boolean;
}

/** What is about to be deleted, and the call that does it. */
interface Deletion extends Pick<Call, 'query'> {
  id: string;
  path: string;
  /** What the question adds to the id. */
  detail?: string;
  users?: EntryUsers;
}

async function planEntry(
  client: Longhaul,
  kind: RegistryKind,
  slug: string,
  options: DeleteOptions,
): Promise<Deletion> {
  const path = entryPath(kind, slug);
  const reading = client.transport.json<EntryUsers>(`${path}/users`);
  // A server that lacks this route would also ignore `if_unused`.
  const users = await (options.ifUnused ? reading : reading.catch(ignoreMissingRoute));
  // A yes to deleting an unused entry does not cover a user that has come since the question.
  const mustBeUnused = options.ifUnused || (users?.total === 0 && !options.yes);
  return { id: slug, path, users, query: { if_unused: mustBeUnused || undefined } };
}

async function plan(client: Longhaul, noun: string, name: string, options: DeleteOptions): Promise<Deletion> {
  const kind = findRegistryKind(noun);
  if (kind) return planEntry(client, kind, name, options);
  if (options.ifUnused) throw new CliError('usage', '--if-unused is for registry entries.');
  switch (noun) {
    case 'task': {
      const task = await findTask(client, name);
      return {
        id: task.task_id,
        path: `/api/v1/tasks/${task.task_id}`,
        detail: `(${task.name}) with its log and files`,
      };
    }
    case 'session': {
      const id = await wholeId(client, 'session', name);
      const path = `/api/v1/sessions/${id}`;
      return { id, path, detail: `(${(await client.transport.json<Session>(path)).name})` };
    }
    case 'webhook': {
      const webhook = await findWebhook(client, name);
      return { id: webhook.webhook_id, path: `/api/v1/webhooks/${webhook.webhook_id}`, detail: `(${webhook.name})` };
    }
    case 'tag':
      return { id: name, path: '/api/v1/tags', query: { name }, detail: 'from all sessions' };
    case 'upload':
      return { id: name, path: `/api/v1/uploads/${encodeURIComponent(name)}` };
    default: {
      const hint = noun === 'trigger' ? ' A trigger is ended with `longhaul triggers cancel`.' : '';
      throw new CliError('usage', `The kind must be one of ${DELETABLE_NOUNS.join(', ')}.${hint}`);
    }
  }
}

export async function remove(first: string, second: string | undefined, options: DeleteOptions): Promise<void> {
  if (second === undefined && DELETABLE_NOUNS.includes(toNoun(first)))
    throw new CliError('usage', `Say which one: longhaul delete ${first} NAME`);
  const [noun, name] = second === undefined ? ['task', first] : [toNoun(first), second];
  const client = connect();
  const { id, path, query, detail, users } = await plan(client, noun, name, options);
  const what = `${noun.replace('_', ' ')} ${id}`;
  if (users?.total && (!options.json || willAsk(options)))
    printNotice(`The ${what} is used by:\n${describeUsers(users)}`);
  await requireConsent(`Delete the ${what}${detail ? ` ${detail}` : ''}?`, options, 'Nothing was deleted.', users);
  await client.transport.send(path, { method: 'DELETE', query });
  return options.json ? printJson({ deleted: true, kind: noun, id, ...users }) : print(`Deleted the ${what}.`);
}
