// Measures search through the HTTP API, on a real PostgreSQL with its default settings: `npm run bench:search [SIZE...]`.
// With BENCH_DATABASE_URL it uses that database, as a superuser, and leaves it filled for the next run.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import pMap from 'p-map';
import { startApi } from '../src/apps/api/server.js';
import { createLogger, openDatabase, openDeps } from '../src/apps/wiring/open-deps.js';
import { Transport } from '../src/client/transport.js';
import type { SessionPage } from '../src/contract/api/sessions.js';
import { importHistory } from '../src/features/session-history/import/import.js';
import { readSettings } from '../src/platform/config/settings.js';
import { freePort } from '../test/support/ports.js';
import { startPostgres } from '../test/support/servers/postgres.js';
import { between, copySessions, filePath, syntheticHistory, TAGS, word, WORKSPACE } from './search.corpus.js';

const ORIGINALS = 1000;
const RUNS = 20;
const TARGETS_MS: Record<number, number> = { 10_000: 100, 100_000: 200 };

type Query = Record<string, string | number>;

const common = (): string => word(between(0, 9));
const commons = (count: number): string => Array.from({ length: count }, common).join(' ');
const usual = (): string => word(between(10, 300));
const rare = (): string => word(between(1000, 10_000));
const tag = (): string => TAGS[between(0, TAGS.length - 1)] as string;

const KINDS: Record<string, () => Query> = {
  'no query': () => ({}),
  'no query, filters': () => ({ agent: 'gemini', tags: `${tag()},${tag()}`, min_duration: 300 }),
  'a rare word': () => ({ q: rare() }),
  'a common word': () => ({ q: common() }),
  'a common word, filters': () => ({ q: common(), agent: 'claude', tags: tag(), from: '2025-06-01' }),
  'a common word, page 2': () => ({ q: common(), cursor: 'next' }),
  'three words, all': () => ({ q: `${common()} ${usual()} ${usual()}` }),
  'three words, any': () => ({ q: `${common()} ${usual()} ${rare()}`, mode: 'any' }),
  'four common words': () => ({ q: commons(4) }),
  'a path': () => ({ q: filePath() }),
  'a phrase': () => ({ q: `${usual()} ${usual()}`, mode: 'phrase' }),
  'a phrase of 3 common words': () => ({ q: commons(3), mode: 'phrase' }),
  'a phrase of 6 common words': () => ({ q: commons(6), mode: 'phrase' }),
};

function percentile(times: number[], share: number): number {
  return Math.round(times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1] ?? NaN);
}

async function measure(api: Transport, size: number): Promise<void> {
  const search = (query: Query): Promise<SessionPage> => api.json('/api/v1/sessions', { query });
  const all: number[] = [];
  console.log(`\n${`${size} sessions, load ${loadavg()[0]?.toFixed(1)}`.padEnd(30)}median     p95  results`);
  for (const [kind, make] of Object.entries(KINDS)) {
    const times: number[] = [];
    let results = 0;
    for (let run = -1; run < RUNS; run++) {
      const query = make();
      if (query.cursor) query.cursor = (await search({ ...query, cursor: '' })).next_cursor ?? '';
      const start = performance.now();
      const { sessions } = await search(query);
      // The first run warms up.
      if (run < 0) continue;
      times.push(performance.now() - start);
      results += sessions.length;
    }
    all.push(...times);
    const figures = [`${percentile(times, 0.5)} ms`, `${percentile(times, 0.95)} ms`, (results / RUNS).toFixed(0)];
    console.log(kind.padEnd(28) + figures.map((figure) => figure.padStart(8)).join(''));
  }
  const [p95, target] = [percentile(all, 0.95), TARGETS_MS[size]];
  const verdict = target ? `, ${p95 < target ? 'within' : 'OVER'} the target of ${target} ms` : '';
  console.log(`All ${all.length} searches: median ${percentile(all, 0.5)} ms, p95 ${p95} ms${verdict}`);
}

const sizes = (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS_MS)).map(Number);
if (!sizes.every((size, index) => size % ORIGINALS === 0 && size > (sizes[index - 1] ?? ORIGINALS)))
  throw new Error(`Sizes must be rising multiples of ${ORIGINALS}.`);

console.log(`Node ${process.version}, ${availableParallelism()} × ${cpus()[0]?.model}`);
const undo: (() => unknown)[] = [];
try {
  const dataDir = mkdtempSync(join(tmpdir(), 'longhaul-bench-'));
  undo.push(() => rmSync(dataDir, { recursive: true }));
  let url = process.env.BENCH_DATABASE_URL;
  if (!url) {
    const postgres = await startPostgres();
    undo.push(() => postgres.stop());
    url = await postgres.createDatabase();
  }
  const settings = readSettings({
    DATABASE_URL: url,
    LONGHAUL_DATA_DIR: dataDir,
    LONGHAUL_HOST: '127.0.0.1',
    LONGHAUL_PORT: String(await freePort()),
    LONGHAUL_API_KEY: 'bench-key',
    LONGHAUL_SECRET_KEY: 'bench-secret-key',
  });
  const database = await openDatabase(settings);
  undo.push(() => database.close());
  // Search never calls Temporal.
  const temporal = { namespace: 'default', connection: { address: `127.0.0.1:${await freePort()}` } };
  const deps = await openDeps(settings, database, temporal, createLogger(settings));
  const api = await startApi(deps);
  undo.push(() => api.stop());

  // The histories are generated even if they are already stored, so that the random queries stay the same.
  const files = Array.from({ length: ORIGINALS }, () => Buffer.from(syntheticHistory()));
  const sessions = await database.db.selectFrom('sessions').select('workspace').execute();
  if (sessions.some(({ workspace }) => workspace !== WORKSPACE) || sessions.length > (sizes[0] ?? 0))
    throw new Error('BENCH_DATABASE_URL must name an empty database, or one that a run filled to at most this size.');
  if (sessions.length === 0) {
    const [start, signal] = [performance.now(), new AbortController().signal];
    await pMap(files, (file) => importHistory(deps, file, { signal }), { concurrency: 4 });
    console.log(`Imported and indexed ${ORIGINALS} sessions in ${((performance.now() - start) / 1000).toFixed(1)} s`);
  }
  for (const size of sizes) {
    await copySessions(url, ORIGINALS, size);
    await measure(new Transport({ url: `http://127.0.0.1:${settings.port}`, apiKey: 'bench-key' }), size);
  }
} finally {
  for (const step of undo.reverse()) await step();
}
