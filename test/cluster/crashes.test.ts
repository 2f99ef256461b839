import { expect, test } from 'vitest';
import { waitFor, useCrashStack } from './crash-stack.js';

const stack = useCrashStack();

/** Each part, and its name in /readyz and `longhaul doctor`. */
const PARTS = { worker: 'worker', api: 'api', temporal: 'temporal', postgres: 'database', s3: 'store' };
/** A slow machine can take longer to restart S3 than the default policy waits. */
const retry = { maximum_attempts: 10 };

/** Brings one task to each stage of the life cycle. The shortest stages come last, so that they still hold. */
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

async function expectOutageReported(name) {
  const { longhaul } = stack;
  await waitFor(async () => {
    if (name !== 'api') {
      const { status, body } = await longhaul.http('GET', '/readyz', undefined, { token: null });
      // The API stays ready without a worker, because it can still accept tasks and agents' calls.
      expect([status, body.error]).toEqual([name === 'worker' ? 200 : 503, `Down: ${name}.`]);
    }
    const { code, stdout } = await longhaul.cli(['doctor']);
    expect([code, stdout.match(/(?<=✗ +)\w+/g)]).toEqual([1, [name]]);
  });
}

test.each(Object.keys(PARTS))('kill -9 of %s is reported, and no task is lost or run twice', async (part) => {
  const tasks = await tasksAtEveryStep();
  await stack.kill(part);
  await Promise.all([stack.finish(tasks.running), stack.finish(tasks.runningProgram)]);
  await expectOutageReported(PARTS[part]);
  await stack.restart(part);

  Object.values(tasks).forEach(stack.allowToFinish);
  const exitCodes = { runningProgram: 7, ending: 3 };
  for (const [step, id] of Object.entries(tasks)) await stack.expectAgentOutcome(id, exitCodes[step]);
  await stack.expectNothingLeft();
  await waitFor(async () => expect((await stack.longhaul.http('GET', '/readyz')).body.status).toBe('ok'));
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
  await stack.expectAgentOutcome(kept);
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
  // An open log stream must not delay the API's shutdown.
  const following = await longhaul.client.transport.send(`/api/v1/tasks/${running}/logs?follow=true`);
  const brokenOff = following.text().catch(() => 'broken off');
  const accepted = await stack.submit({ agent: 'shell' });

  expect(await Promise.all([stack.kill('worker', 'SIGTERM'), stack.kill('api', 'SIGTERM')])).toEqual([0, 0]);
  expect(await brokenOff).toBe('broken off');
  expect(await longhaul.sql('select * from workers where alive_until > now()')).toEqual([]);
  await Promise.all([stack.restart('worker'), stack.restart('api')]);
  [running, accepted].forEach(stack.allowToFinish);
  for (const id of [running, accepted]) await stack.expectAgentOutcome(id);
  await stack.expectNothingLeft();
});
