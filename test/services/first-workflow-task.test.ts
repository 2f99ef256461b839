import { expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();

async function start() {
  const longhaul = await startProduction(servers);
  onTestFinished(() => longhaul.stop());
  return longhaul;
}

const eventsOf = async (longhaul, id) => (await longhaul.workflow(id).fetchHistory()).events;
const regularActivities = async (longhaul, id) =>
  (await eventsOf(longhaul, id)).flatMap(
    (event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? [],
  );

test("the clean-up is a task's only regular activity", async () => {
  const longhaul = await start();
  const { task_id: id, status } = await longhaul.run('true');
  expect(status).toBe('completed');
  await longhaul.closed(id);

  expect(await regularActivities(longhaul, id)).toEqual(['cleanUp']);
  const { searchAttributes } = await longhaul.workflow(id).describe();
  expect(searchAttributes).toMatchObject({ LonghaulAgent: ['shell'], LonghaulStatus: ['completed'] });
  // The first status comes with the start, so only `provisioning`, `running` and `completed` are upserted.
  const events = await eventsOf(longhaul, id);
  expect(events.filter((event) => event.upsertWorkflowSearchAttributesEventAttributes)).toHaveLength(3);
});

test('a frozen worker does not hold up a submit, and runs the task once when it wakes', async () => {
  const longhaul = await start();
  longhaul.workers[0].child.kill('SIGSTOP');
  const id = await longhaul.submit('echo once');
  const { runId } = await longhaul.workflow(id).describe();
  longhaul.workers[0].child.kill('SIGCONT');

  expect(await longhaul.client.wait(id)).toMatchObject({ status: 'completed', attempt: 1, result_text: 'once\n' });
  await longhaul.closed(id);
  expect((await longhaul.workflow(id).describe()).runId).toBe(runId);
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
  ['a regular activity', FAIL_ONE_ADMISSION, ['admitTask']],
])('an ending that Temporal never got still reaches the controller, when admitTask is %s', async ([, fault, first]) => {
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
  expect((await regularActivities(longhaul, id)).filter((name) => name === 'admitTask')).toEqual(first);
  await eventually(() => expect(controller.requests).toHaveLength(1));
  expect(await longhaul.client.get(id)).toMatchObject({ attempt: 0, reason: 'agent_done' });
});
