import type { SessionPage, Snippet } from '../../../contract/api/sessions.js';
import { withAnyServer } from '../any-server.js';
import { oneLine, print, printJson, printNotice, type JsonOption } from '../output.js';

type Filter =
  'mode' | 'agent' | 'tags' | 'tagMode' | 'from' | 'to' | 'minDuration' | 'maxDuration' | 'limit' | 'cursor';

export type SearchOptions = JsonOption & Partial<Record<Filter, string>>;

function formatSnippet({ kind, parts }: Snippet): string {
  const [start, end] = process.stdout.isTTY && !process.env.NO_COLOR ? ['\u001b[1;33m', '\u001b[0m'] : ['[', ']'];
  const text = parts.map((part) => (part.match ? `${start}${oneLine(part.text)}${end}` : oneLine(part.text)));
  return `    ${kind}: ${text.join('')}\n`;
}

function printPage({ sessions, next_cursor }: SessionPage): void {
  if (sessions.length === 0) return print('No sessions match.');
  for (const { session_id, last_active_at, agent, name, tags, snippets } of sessions) {
    const labels = oneLine([name, ...tags.map((tag) => `#${tag.name}`)].join(' '));
    print([session_id, `${last_active_at.slice(0, 19)}Z`, agent ?? '-', labels].join('  '));
    process.stdout.write(snippets.map(formatSnippet).join(''));
  }
  if (next_cursor) print(`There are more: add --cursor ${next_cursor}`);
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
    printNotice,
  );
}
