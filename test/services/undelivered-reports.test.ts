import { afterAll, beforeAll, expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();
let longhaul;
beforeAll(async () => {
  longhaul = await startProduction(servers, {
    env: { LONGHAUL_STOP_GRACE_SECONDS: '1', CALLBACK_SIGNING_KEY: 'of the API' },
    workerEnv: () => ({ CALLBACK_SIGNING_KEY: 'of the worker' }),
  });
});
afterAll(() => longhaul?.stop());

test("a runner's result is recovered if its callback is rejected, with a warning about the keys", async () => {
  expect(await longhaul.run('finish --complete-task --message Done; printf answer')).toMatchObject({
    status: 'completed',
    result_text: 'answer',
    result_metadata: { complete: true, message: 'Done' },
    warnings: [expect.stringContaining('the same CALLBACK_SIGNING_KEY')],
  });
});

test("a runner's undelivered report is recorded although the API stays down past the deadline", async () => {
  const gate = createGate(longhaul);
  const start = `finish --complete-task --message Done 2>/dev/null; ${gate.note('started')}; ${gate.wait}`;
  const [done, overdue, silenced] = await Promise.all(
    [
      'printf answer',
      'printf "so far"; exec sleep 600',
      // A folder at the report's path keeps the runner from writing a report, which simulates a 0.1 runner.
      'mkdir -p ../report/taken; printf answer',
    ].map((end) => longhaul.submit(`${start}; ${end}`, { timeout_seconds: 15 })),
  );
  await eventually(() => expect(gate.notes()).toHaveLength(3));
  await longhaul.apis[0].kill();
  gate.open();
  const closings = await Promise.all([done, overdue, silenced].map((id) => longhaul.closed(id)));
  await longhaul.apis[0].start();

  expect(closings).toEqual(['COMPLETED', 'FAILED', 'COMPLETED']);
  const recovered = {
    result_metadata: { complete: true, message: 'Done' },
    warnings: [expect.stringContaining('other events since the outage began are missing')],
  };
  expect(await longhaul.workflow(done).result()).toMatchObject({ result_text: 'answer', ...recovered });
  expect(await longhaul.client.logs(done)).toBe('answer');
  expect((await longhaul.client.timings(done)).totals).toHaveProperty('agent');
  const events = await longhaul.sql(`select event from task_events where task_id = $1 and type = 'result'`, [done]);
  expect(events).toEqual([{ event: { type: 'result', text: 'answer', is_error: false } }]);
  expect(await longhaul.client.get(overdue)).toMatchObject({ reason: 'timeout', result_text: 'so far', ...recovered });
  expect(await longhaul.client.get(silenced)).toMatchObject({
    result_text: null,
    warnings: [expect.stringContaining('left no report')],
  });
});
