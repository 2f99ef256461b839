import { expect, test } from 'vitest';
import { patiently, useCrashStack } from './crash-stack.js';

const stack = useCrashStack();

/** Each part, and its name in /readyz and `longhaul doctor`. */
const PARTS = { worker: 'worker', api: 'api', temporal: 'temporal', postgres: 'database', s3: 'store' };
/** A slow machine can take longer to restart S3 than the default policy waits. */
const retry = { maximum_attempts: 10 };

/** Brings a task to each step, the most fleeting last. */
async function tasksAtEveryStep() {
  const { longhaul } = stack;
  await longhaul.put('agents', 'narrow', { type: 'shell', max_concurrent: 1 });
  const running = await stack.submit({ agent: 'narrow' });
  const queued = await stack.submit({ agent: 'narrow', retry });
  const runningProgram = await stack.submit({ exitCode: 7 });
  const ending = await stack.submit({ agent: 'shell', exitCode: 3 });
  await Promise.all([running, runningProgram, ending].map(stack.untilStarted));
  await longhaul.until(queued, { status: 'queued', message: expect.stringContaining('free slot') });

  const launching = await stack.submit({ agent: 'shell' });
  await longhaul.until(launching, { attempt: 1 });
  await stack.finish(ending);
  const accepted = await stack.submit({ retry });
  return { running, queued, runningProgram, ending, launching, accepted };
}

async function expectToBeNamed(name) {
  const { longhaul } = stack;
  await patiently(async () => {
    if (name !== 'api') {
      const { status, body } = await longhaul.http('GET', '/readyz', undefined, { token: null });
      // Without a worker, the API still takes tasks and hears agents.
      expect([status, body.error]).toEqual([name === 'worker' ? 200 : 503, `Down: ${name}.`]);
    }
    const { code, stdout } = await longhaul.cli(['doctor']);
    expect([code, stdout.match(/(?<=✗ +)\w+/g)]).toEqual([1, [name]]);
  });
}

test.each(Object.keys(PARTS))('kill -9 of %s is named, and loses and repeats no task at any step', async (part) => {
  const tasks = await tasksAtEveryStep();
  await stack.kill(part);
  await Promise.all([stack.finish(tasks.running), stack.finish(tasks.runningProgram)]);
  await expectToBeNamed(PARTS[part]);
  await stack.restart(part);

  Object.values(tasks).forEach(stack.allowToFinish);
  const exitCodes = { runningProgram: 7, ending: 3 };
  for (const [step, id] of Object.entries(tasks)) await stack.expectOwnEnding(id, exitCodes[step]);
  await stack.expectNothingLeft();
  await patiently(async () => expect((await stack.longhaul.http('GET', '/readyz')).body.status).toBe('ok'));
});

test('a task and cancels that are accepted while Temporal is down take effect, even if the API then dies', async () => {
  const { longhaul } = stack;
  const running = await stack.submit({ agent: 'shell' });
  await stack.untilStarted(running);
  await stack.kill('temporal');
  const [kept, dropped] = await Promise.all([stack.submit(), stack.submit()]);
  for (const id of [running, dropped])
    expect((await longhaul.http('POST', `/api/v1/tasks/${id}/cancel`)).status).toBe(202);
  await stack.kill('api');
  await Promise.all([stack.restart('temporal'), stack.restart('api')]);

  stack.allowToFinish(kept);
  await stack.expectOwnEnding(kept);
  for (const id of [running, dropped]) {
    expect(await longhaul.client.wait(id)).toMatchObject({ status: 'cancelled', reason: 'user_cancelled' });
    expect(await longhaul.closed(id)).toBe('CANCELLED');
  }
  expect(stack.agentsOf(dropped)).toBe(0);
  await stack.expectNothingLeft();
});

test('SIGTERM drains a worker and an API with exit code 0, and their tasks go on', async () => {
  const { longhaul } = stack;
  const running = await stack.submit();
  await stack.untilStarted(running);
  // An answer that has no end must not hold the API up.
  const following = await longhaul.client.transport.send(`/api/v1/tasks/${running}/logs?follow=true`);
  const brokenOff = following.text().catch(() => 'broken off');
  const accepted = await stack.submit({ agent: 'shell' });

  expect(await Promise.all([stack.kill('worker', 'SIGTERM'), stack.kill('api', 'SIGTERM')])).toEqual([0, 0]);
  expect(await brokenOff).toBe('broken off');
  expect(await longhaul.sql('select * from workers where alive_until > now()')).toEqual([]);
  await Promise.all([stack.restart('worker'), stack.restart('api')]);
  [running, accepted].forEach(stack.allowToFinish);
  for (const id of [running, accepted]) await stack.expectOwnEnding(id);
  await stack.expectNothingLeft();
});
