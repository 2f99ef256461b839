import type { Call } from '../../../client/transport.js';
import type { SessionDetail, Summary, TagCounts, TagList, TranscriptPage } from '../../../contract/api/sessions.js';
import { describeDuration } from '../../../lib/durations.js';
import { connect } from '../connect.js';
import { findSessionId } from '../ids.js';
import type { PageOptions } from '../options.js';
import { fieldTable, print, printJson, printNextCursor, shortTime, table, type JsonOption } from '../output.js';

/** Calls a route of the session that the id names. */
type SessionCall = <T>(path: string, call?: Call) => Promise<T>;

async function openSession(anyId: string): Promise<SessionCall> {
  const client = connect();
  const id = await findSessionId(client, anyId);
  return (path, call) => client.transport.json(`/api/v1/sessions/${id}${path}`, call);
}

export async function show(id: string, { json }: JsonOption): Promise<void> {
  const session = await (await openSession(id))<SessionDetail>('');
  if (json) return printJson(session);
  const { summary, cost_usd: cost } = session;
  const fields = {
    Session: session.session_id,
    Name: session.name,
    Agent: session.agent,
    Status: session.needs_input ? 'needs input' : session.status,
    Workspace: session.workspace,
    Tag: session.tags.map(({ name }) => name),
    Started: session.started_at,
    'Last active': session.last_active_at,
    Time: describeDuration(session.duration_seconds),
    Tasks: session.task_count,
    Messages: session.message_count,
    Tokens: session.tokens_used,
    Cost: cost === null ? null : `$${cost.toFixed(4)}`,
    'Summary error': summary.error,
  };
  print(fieldTable(fields));
  if (summary.text) print(`\n${summary.text.trimEnd()}`);
}

export async function transcript(id: string, { json, ...query }: JsonOption & PageOptions): Promise<void> {
  const page = await (await openSession(id))<TranscriptPage>('/transcript', { query });
  if (json) return printJson(page);
  const rows = page.entries.map(({ at, kind, tool, text, continues }) =>
    continues ? ['', '', text] : [shortTime(at), kind, kind === 'tool_call' ? `${tool}\n${text}` : text],
  );
  print(rows.length > 0 ? table(rows) : 'The session has no messages.');
  printNextCursor(page.next_cursor);
}

export async function summarize(id: string, { json }: JsonOption): Promise<void> {
  const summary = await (await openSession(id))<Summary>('/summarize', { method: 'POST' });
  return json ? printJson(summary) : print(`A summary was requested. See it with: longhaul sessions show ${id}`);
}

/** The name goes in the query, because a path cannot carry `..`. */
export async function changeTags(
  method: 'PUT' | 'DELETE',
  id: string,
  names: string[],
  { json }: JsonOption,
): Promise<void> {
  const call = await openSession(id);
  let answer: TagList = { tags: [] };
  for (const name of names) answer = await call<TagList>('/tags', { method, query: { name } });
  if (json) return printJson(answer);
  print(fieldTable({ Tag: answer.tags.map(({ name }) => name) }) || 'The session has no tags.');
}

export async function listTags({ json }: JsonOption): Promise<void> {
  const answer = await connect().transport.json<TagCounts>('/api/v1/tags');
  if (json) return printJson(answer);
  if (answer.tags.length === 0) return print('No tags. Try: longhaul sessions tag SESSION TAG');
  print(table([['TAG', 'SESSIONS'], ...answer.tags.map(({ name, sessions }) => [name, String(sessions)])]));
}
