import { insertEndedTasks } from '../made-up-tasks.js';
import { printTable, range, spread, timed } from './figures.js';
import { startRig, type Servers } from './rig.js';

const SIZES = [10_000, 100_000];
const REQUESTS = 100;

/** One request at a time, through HTTP. */
export async function reads(servers: Servers): Promise<void> {
  const rig = await startRig(servers);
  const { longhaul } = rig;
  const results = new Map<string, string[]>();
  for (const [index, size] of SIZES.entries()) {
    await insertEndedTasks({ databaseUrl: longhaul.env.DATABASE_URL, dataDir: '' }, size - (SIZES[index - 1] ?? 0));
    const some = await longhaul.sql(`select task_id, seq from tasks order by random() limit ${REQUESTS}`);
    const paths: Record<string, (turn: number) => string> = {
      'A record': (turn) => `/${some[turn].task_id}`,
      'The list': () => '',
      'A later page': (turn) => `?cursor=${some[turn].seq}`,
      'By status and agent': () => '?status=timed_out&agent=gemini',
      'Active tasks': () => '?status=active',
      'By a tag that none has': () => '?tag=nothing',
      'By a name that none has': () => '?q=nothing',
    };
    for (const [name, path] of Object.entries(paths)) {
      const durations: number[] = [];
      const read = async (turn: number): Promise<void> => {
        const { status, text } = await longhaul.http('GET', `/api/v1/tasks${path(turn)}`);
        if (status !== 200) throw new Error(`${name}: ${text}`);
      };
      for (const turn of range(REQUESTS)) durations.push(await timed(() => read(turn)));
      results.set(name, [...(results.get(name) ?? []), spread(durations)]);
    }
  }
  printTable(`Milliseconds to read: the median (p95) of ${REQUESTS}`, [
    ['Request', ...SIZES.map((size) => `${size.toLocaleString('en')} tasks`)],
    ...[...results].map(([name, cells]) => [name, ...cells]),
  ]);
  await rig.stop();
}
