import type { SessionPage, Snippet } from '../../../contract/api/sessions.js';
import { withAnyServer } from '../any-server.js';
import type { PageOptions } from '../options.js';
import { noticesUnless, oneLine, print, printJson, printNextCursor, shortTime, type JsonOption } from '../output.js';

type Filter = 'mode' | 'agent' | 'tags' | 'tagMode' | 'from' | 'to' | 'minDuration' | 'maxDuration';

export type SearchOptions = JsonOption & PageOptions & Partial<Record<Filter, string>> & { tag?: string[] };

function formatSnippet({ kind, parts }: Snippet): string {
  const [start, end] = process.stdout.isTTY && !process.env.NO_COLOR ? ['\u001b[1;33m', '\u001b[0m'] : ['[', ']'];
  const text = parts.map((part) => (part.match ? `${start}${oneLine(part.text)}${end}` : oneLine(part.text)));
  return `    ${kind}: ${text.join('')}\n`;
}

function printPage({ sessions, next_cursor }: SessionPage): void {
  if (sessions.length === 0) return print('No sessions match.');
  for (const { session_id, last_active_at, agent, name, needs_input, tags, snippets } of sessions) {
    const labels = oneLine(
      [needs_input ? `(needs input) ${name}` : name, ...tags.map((tag) => `#${tag.name}`)].join(' '),
    );
    print([session_id, shortTime(last_active_at), agent ?? '-', labels].join('  '));
    process.stdout.write(snippets.map(formatSnippet).join(''));
  }
  printNextCursor(next_cursor);
}

export async function search(words: string[], options: SearchOptions): Promise<void> {
  const { json, tagMode, minDuration, maxDuration, ...filters } = options;
  const query = {
    ...filters,
    q: words.join(' '),
    tag_mode: tagMode,
    min_duration: minDuration,
    max_duration: maxDuration,
  };
  await withAnyServer(
    async ({ transport }) =>
      (json ? printJson : printPage)(await transport.json<SessionPage>('/api/v1/sessions', { query })),
    noticesUnless(json),
  );
}
