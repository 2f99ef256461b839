import { insertEndedTasks } from '../synthetic-tasks.js';
import { printTable, range, spread, timed } from './stats.js';
import { startHarness, type Servers } from './harness.js';

const SIZES = [10_000, 100_000];
const REQUESTS = 100;

/** Measures the latency of reading tasks over HTTP, one request at a time. */
export async function reads(servers: Servers): Promise<void> {
  const harness = await startHarness(servers);
  const { longhaul } = harness;
  const results = new Map<string, string[]>();
  for (const [index, size] of SIZES.entries()) {
    await insertEndedTasks({ databaseUrl: longhaul.env.DATABASE_URL, dataDir: '' }, size - (SIZES[index - 1] ?? 0));
    const some = await longhaul.sql(`select task_id, seq from tasks order by random() limit ${REQUESTS}`);
    const paths: Record<string, (request: number) => string> = {
      'A record': (request) => `/${some[request].task_id}`,
      'The list': () => '',
      'A later page': (request) => `?cursor=${some[request].seq}`,
      'By status and agent': () => '?status=timed_out&agent=gemini',
      'Active tasks': () => '?status=active',
      'By a tag that none has': () => '?tag=nothing',
      'By a name that none has': () => '?q=nothing',
    };
    for (const [name, path] of Object.entries(paths)) {
      const durations: number[] = [];
      const read = async (request: number): Promise<void> => {
        const { status, text } = await longhaul.http('GET', `/api/v1/tasks${path(request)}`);
        if (status !== 200) throw new Error(`${name}: ${text}`);
      };
      for (const request of range(REQUESTS)) durations.push(await timed(() => read(request)));
      results.set(name, [...(results.get(name) ?? []), spread(durations)]);
    }
  }
  printTable(`Milliseconds to read: the median (p95) of ${REQUESTS}`, [
    ['Request', ...SIZES.map((size) => `${size.toLocaleString('en')} tasks`)],
    ...[...results].map(([name, cells]) => [name, ...cells]),
  ]);
  await harness.stop();
}
