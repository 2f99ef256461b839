import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBalancer } from '../chaos/balancer.js';
import { createGate } from '../support/agents.js';
import { Driver } from '../support/driver.js';
import { LonghaulProcess } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';
import { CURRENT, RELEASES } from './builds.js';
import { completed } from './stored/sessions.js';

/** Temporal chooses the worker, so rounds are repeated until each has had work. */
const MAX_ROUNDS = 10;

const servers = sharedServers();

/** Returns the process ids of the workers that completed a workflow task for this task. */
async function workersOf(longhaul, id) {
  const { events } = await longhaul.workflow(id).fetchHistory();
  return events
    .flatMap((event) => event.workflowTaskCompletedEventAttributes ?? [])
    .map(({ identity }) => parseInt(identity));
}

// The tests are the steps of one upgrade, in order.
describe.for(RELEASES)('a rolling upgrade from $version', (release) => {
  let balancer, old, fresh, api, worker, gate, lasting, session, trigger;

  beforeAll(async () => {
    // Agents reach whichever API the balancer picks, as they do through a Service.
    balancer = await startBalancer('127.0.0.1');
    old = await startProduction(servers, { program: release.cli, env: { LONGHAUL_AGENT_URL: balancer.url } });
    balancer.ports.push(Number(old.apis[0].env.LONGHAUL_PORT));
    gate = createGate(old);
    lasting = await old.submit(`${gate.note('lasting')}; echo before; ${gate.wait}; echo after`);
    await old.untilLog(lasting, /before/);
    session = (await completed(old, 'echo released > notes.txt')).session_id;
    trigger = await triggersOf(old).create({ prompt: 'echo fired' });

    const port = await freePort();
    api = new LonghaulProcess(['api'], { ...old.env, LONGHAUL_PORT: String(port) }, /API is listening/, CURRENT.cli);
    worker = new LonghaulProcess(['worker'], old.env, /worker is running/, CURRENT.cli);
    fresh = new Driver(`http://127.0.0.1:${port}`, old.apiKey, old.temporalAddress, old.temporalNamespace);
    await api.start();
    balancer.ports.push(port);
  });
  afterAll(async () => {
    await fresh?.cancelAll().catch(() => undefined);
    await fresh?.temporal.connection.close();
    await Promise.all([api, worker].map((part) => part?.child && part.kill()));
    await old?.stop({ cancel: false });
    balancer?.stop();
  });

  /** Tasks of several endings go in through one API, and are watched and cancelled through the other. */
  async function expectCorrectEndings(entry, exit) {
    const runs = createGate(old);
    const [done, failed, program, cancelled] = await Promise.all([
      entry.submit(`${runs.note('done')}; echo fine | tee notes.txt`),
      entry.submit(`${runs.note('failed')}; exit 3`),
      entry.submit({ command: ['sh', '-c', runs.note('program')] }),
      entry.submit(`${runs.note('cancelled')}; echo asleep; sleep 600`),
    ]);
    await exit.untilLog(cancelled, /asleep/);
    await exit.client.cancel(cancelled);
    const ids = [done, failed, program, cancelled];
    expect(await Promise.all(ids.map((id) => exit.closed(id)))).toEqual([
      'COMPLETED',
      'FAILED',
      'COMPLETED',
      'CANCELLED',
    ]);
    for (const reader of [entry, exit]) {
      expect(await Promise.all(ids.map((id) => reader.client.get(id)))).toMatchObject([
        { reason: 'agent_done', attempt: 1, result_text: 'fine\n' },
        { reason: 'agent_failed', attempt: 1, exit_code: 3 },
        { reason: 'agent_done', attempt: 1 },
        { reason: 'user_cancelled', attempt: 1 },
      ]);
      expect(await reader.client.logs(done)).toContain('fine\n');
      expect(await reader.client.events(done)).toContainEqual(
        expect.objectContaining({ type: 'result', text: 'fine\n' }),
      );
    }
    expect(runs.notes().sort()).toEqual(['cancelled', 'done', 'failed', 'program']);
    return ids;
  }

  test('the old worker runs what the new API accepts', async () => {
    await expectCorrectEndings(fresh, old);
  });

  test('the old API and the old worker obey a pause', async () => {
    await fresh.client.pauseQueue();
    const id = await old.submit('true');
    // The old worker passes a slot on when a task ends.
    const cancelled = await old.submit('true', { tags: ['unwanted'] });
    await fresh.client.cancelMatching({ tag: 'unwanted' });
    expect(await old.closed(cancelled)).toBe('CANCELLED');
    expect(await fresh.client.get(id)).toMatchObject({ attempt: 0, message: expect.stringContaining('paused') });
    await fresh.client.resumeQueue();
    expect(await old.client.wait(id)).toMatchObject({ status: 'completed' });
  });

  test('with both APIs and both workers, every task runs once and ends correctly', async () => {
    await worker.start();
    const idle = new Set([old.workers[0], worker].map(({ child }) => child.pid));
    for (let round = 0; round < MAX_ROUNDS && idle.size > 0; round++) {
      const ids = await Promise.all([expectCorrectEndings(old, fresh), expectCorrectEndings(fresh, old)]);
      for (const id of ids.flat()) for (const pid of await workersOf(old, id)) idle.delete(pid);
    }
    expect([...idle]).toEqual([]);
    expect((await completed(fresh, 'cat notes.txt', { session_id: session })).result_text).toBe('released\n');
  });

  test('once the old processes have stopped, the new ones finish what those began', async () => {
    for (const part of [...old.workers, ...old.apis]) expect(await part.signal('SIGTERM')).toBe(0);
    gate.open();
    await fresh.http('POST', `/api/v1/triggers/${trigger.trigger_id}/fire`);
    expect(await fresh.client.wait(lasting)).toMatchObject({
      status: 'completed',
      attempt: 1,
      result_text: 'before\nafter\n',
    });
    expect(gate.notes()).toEqual(['lasting']);
    await triggersOf(fresh).until(trigger, { status: 'responded', response_text: 'fired\n' });
    expect((await completed(fresh, 'cat notes.txt', { session_id: session })).result_text).toBe('released\n');
  });

  test('an old process that starts again says why it cannot, or works', async () => {
    const outcome = (part) =>
      part.start().then(
        () => 'started',
        ({ message }) => message,
      );
    // Only releases after 0.1 know a migration that is marked as additive.
    const expected =
      release.version === '0.1.0' ? expect.stringMatching(/from a newer Longhaul.*upgrade Longhaul/) : 'started';
    expect(await Promise.all([...old.workers, ...old.apis].map(outcome))).toEqual([expected, expected]);
  });
});
