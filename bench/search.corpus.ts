// Synthetic sessions for the search benchmark. Word frequencies follow Zipf's law, so the commonest words are in nearly
// every session.
import pg from 'pg';
import { claudeHistory } from '../test/support/history-files.js';

const COMMONEST = `the to a and is in of it for that not file this with test error be on function run code found
  return type value if line import from const build change fix module string name failed user path request`.split(
  /\s+/,
);
const VOCABULARY = 30_000;
const SYLLABLES = 'ka lo mi nu ra te vo zi bra cho dun fel gor hap jin mur pol quo sar tiv'.split(' ');

export const WORKSPACE = '/search-benchmark';
export const TAGS = ['bug', 'feature', 'review', 'release', 'docs'];

let seed = 1;
export function random(): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

export const between = (min: number, max: number): number => min + Math.floor(random() * (max - min + 1));

/** The word of this rank; 0 is the commonest. */
export function word(rank: number): string {
  const syllables = Array.from(rank.toString(20), (digit) => SYLLABLES[parseInt(digit, 20)]);
  return COMMONEST[rank] ?? syllables.join('');
}

const anyWord = (): string => word(Math.floor(VOCABULARY ** random()) - 1);
const words = (count: number): string => Array.from({ length: count }, anyWord).join(' ');
export const filePath = (): string => `src/${word(between(40, 60))}/${word(between(60, 200))}.ts`;

/** One history in fifty is ten times as long as the others. */
export function syntheticHistory(): string {
  const steps = between(1, 5) * (random() < 0.02 ? 10 : 1);
  const work = Array.from({ length: steps }, () => [
    { assistant: words(between(10, 30)) },
    {
      tool: 'Bash',
      input: { command: `${words(2)} ${filePath()}` },
      output: `${words(between(10, 60))}${random() < 0.1 ? ' not found' : ''}`,
    },
  ]);
  return claudeHistory([words(between(10, 40)), ...work.flat(), { assistant: words(between(20, 60)) }], {
    cwd: WORKSPACE,
    stepSeconds: between(1, 60),
  });
}

/** Grows the database to `total` sessions by copying the first `originals`, each copy with its own time and tags. */
export async function copySessions(url: string, originals: number, total: number): Promise<void> {
  // The product's connections time out a statement after a minute, so this needs its own connection.
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client.query<{ have: number }>('select count(*)::int as have from sessions');
  const have = rows[0]?.have ?? 0;
  const copies = `generate_series(${have}, ${total - originals}, ${originals}) as shift`;
  const indexes = await client.query<{ indexname: string; indexdef: string }>(
    `select indexname, indexdef from pg_indexes where tablename = 'session_terms'`,
  );
  const statements = [
    `begin`,
    `set maintenance_work_mem = '1GB'`,
    // For speed, the copy skips foreign key checks and the write-ahead log.
    `set session_replication_role = replica`,
    ...indexes.rows.map(({ indexname }) => `drop index ${indexname}`),
    `alter table session_terms set unlogged`,
    `alter table session_entries set unlogged`,
    `insert into sessions (session_id, search_key, source, name, agent, workspace, settings, duration_seconds)
       overriding system value
       select gen_random_uuid(), search_key + shift, source, name, (array['claude', 'gemini', 'codex'])[1 + search_key % 3],
         workspace, settings, duration_seconds
       from ${copies}, sessions where search_key <= ${originals}`,
    `update sessions set (created_at, updated_at, indexed_at) = (
       select at, at, at from (select timestamptz '2025-01-01Z' + (search_key * 7919 % 525600) * interval '1 minute') as t (at))
       where search_key > ${have}`,
    `insert into tags select unnest(array['${TAGS.join("', '")}']), '#1d4ed8' on conflict do nothing`,
    `insert into session_tags select session_id, tags.name from sessions, tags
       where search_key > ${have} and hashtext(tags.name || search_key) % 10 = 0`,
    `insert into session_index (search_key, message_count)
       select search_key + shift, message_count from ${copies}, session_index where search_key <= ${originals}`,
    ...Object.entries({
      session_entries: 'position, at, task_id, kind, tool, call_id, flagged, continues, text, stems, label',
      session_terms: 'segment, position, weight, term, followers',
    }).map(
      ([table, columns]) => `insert into ${table}
        with original as materialized (select * from ${table} where search_key <= ${originals})
        select copy.* from ${copies}, lateral (select search_key + shift, ${columns} from original offset 0) as copy`,
    ),
    ...indexes.rows.map(({ indexdef }) => indexdef),
    `commit`,
    `vacuum analyze`,
  ];
  try {
    for (const statement of have < total ? statements : []) await client.query(statement);
  } finally {
    await client.end();
  }
}
