import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction, startServers } from '../support/production.js';

let servers;
beforeAll(async () => {
  servers = await startServers();
});
afterAll(() => servers?.stop());

async function start(options = {}) {
  const longhaul = await startProduction(servers, options);
  onTestFinished(() => longhaul.stop());
  return longhaul;
}

const eventsOf = async (longhaul, id) => (await longhaul.workflow(id).fetchHistory()).events;
const queuedSteps = async (longhaul, id) =>
  (await eventsOf(longhaul, id)).flatMap(
    (event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? [],
  );
const startedBy = async (longhaul, id) => (await eventsOf(longhaul, id))[0].workflowExecutionStartedEventAttributes;

/** A worker that is slow to answer is passed over until it has, so this tries until one has not been. */
const eagerTask = (longhaul, timeout = 120_000) =>
  eventually(
    async () => {
      const { task_id } = await longhaul.run('true');
      expect((await startedBy(longhaul, task_id)).eagerExecutionAccepted).toBe(true);
      return task_id;
    },
    { timeout },
  );

test("a worker starts the API's task eagerly, and only its clean-up goes through the task queue", async () => {
  const longhaul = await start();
  const id = await eagerTask(longhaul);
  await longhaul.closed(id);

  const given = (await startedBy(longhaul, id)).searchAttributes.indexedFields;
  expect(Object.keys(given).sort()).toEqual(['LonghaulAgent', 'LonghaulStatus']);
  expect(await queuedSteps(longhaul, id)).toEqual(['cleanUp']);
  const { searchAttributes } = await longhaul.workflow(id).describe();
  expect(searchAttributes).toMatchObject({ LonghaulAgent: ['shell'], LonghaulStatus: ['completed'] });
});

test('without search attributes the start is eager too, and a frozen worker only makes the API start it', async () => {
  const longhaul = await start({ searchAttributes: false });
  await eagerTask(longhaul);

  longhaul.workers[0].child.kill('SIGSTOP');
  const id = await longhaul.submit('echo once');
  const { runId } = await longhaul.workflow(id).describe();
  longhaul.workers[0].child.kill('SIGCONT');

  expect(await longhaul.client.wait(id)).toMatchObject({ status: 'completed', attempt: 1, result_text: 'once\n' });
  await longhaul.closed(id);
  expect((await longhaul.workflow(id).describe()).runId).toBe(runId);
  expect((await startedBy(longhaul, id)).eagerExecutionAccepted).toBe(false);
  // Without its late answer, the worker would be passed over for 30 seconds.
  await eagerTask(longhaul, 20_000);
});

const FAIL_ONE_ADMISSION = `
  create sequence admissions;
  create function fail_once() returns trigger language plpgsql as $$ begin
    if current_query() like '%case slot%' then
      if nextval('admissions') = 1 then raise 'not now'; end if;
    end if;
    return null;
  end $$;
  create trigger fail_once before update on tasks execute function fail_once()`;

test.for([
  ['a local activity', 'select', []],
  ['a queued one', FAIL_ONE_ADMISSION, ['admitTask']],
])(
  'an ending that Temporal never got still reaches the controller, when the first step is %s',
  async ([, fault, first]) => {
    const longhaul = await start();
    const controller = await startLoopbackServer();
    onTestFinished(() => controller.stop());
    await longhaul.workers[0].signal('SIGTERM');
    const id = await longhaul.submit('true', { callback_url: controller.url });
    await longhaul.sql(
      `update tasks set status = 'completed', reason = 'agent_done', completed_at = now(), ended_at = now()`,
    );
    await longhaul.sql(fault);
    await longhaul.workers[0].start();

    expect(await longhaul.closed(id)).toBe('COMPLETED');
    expect((await queuedSteps(longhaul, id)).filter((name) => name === 'admitTask')).toEqual(first);
    await eventually(() => expect(controller.requests).toHaveLength(1));
    expect(await longhaul.client.get(id)).toMatchObject({ attempt: 0, reason: 'agent_done' });
  },
);
