import { expect, test } from 'vitest';
import { finalLogLine } from '../support/heartbeats.js';
import { waitFor, useCrashStack } from './crash-stack.js';

const stack = useCrashStack();

/** Long enough for a slow machine to kill a part and let the agent finish first. */
const TIMEOUT_SECONDS = 25;

async function historyOf(id) {
  return (await stack.longhaul.workflow(id).fetchHistory()).events;
}

/** Runs an agent that finishes before its deadline, but after `part` has gone down. */
async function finishDuringOutage(part) {
  const id = await stack.submit({ agent: 'shell', exitCode: 3, timeout_seconds: TIMEOUT_SECONDS });
  await stack.untilStarted(id);
  const isDeadline = ({ timerStartedEventAttributes: timer }) =>
    Number(timer?.startToFireTimeout.seconds) <= TIMEOUT_SECONDS;
  await waitFor(async () => expect((await historyOf(id)).some(isDeadline)).toBe(true));
  await stack.kill(part);
  await stack.finish(id);
  return id;
}

test("an agent's result is recorded although the API stays down past the task's deadline", async () => {
  const id = await finishDuringOutage('api');
  expect(await stack.longhaul.closed(id)).toBe('FAILED');
  await stack.restart('api');
  await stack.expectAgentOutcome(id, 3);
  const output = `${finalLogLine(id)}\n`;
  expect(await stack.longhaul.client.get(id)).toMatchObject({
    result_text: output,
    warnings: [expect.stringContaining('Its result and figures were recovered')],
  });
  const log = await stack.longhaul.client.logs(id);
  expect(log.slice(-output.length)).toBe(output);
  await stack.expectNothingLeft();
});

test("an agent's result is recorded although Postgres stays down past the task's deadline", async () => {
  const id = await finishDuringOutage('postgres');
  // Waits until the deadline has passed and the activity that stops the agent has used up its retries.
  await waitFor(async () =>
    expect((await historyOf(id)).some((event) => event.activityTaskFailedEventAttributes)).toBe(true),
  );
  await stack.restart('postgres');
  await stack.expectAgentOutcome(id, 3);
  await stack.expectNothingLeft();
});
