import { afterEach, expect, test, vi } from 'vitest';
import { BackgroundJobWaiter } from '../../src/runner/agent/background-jobs.js';

afterEach(() => vi.useRealTimers());

/** Returns the messages that an agent is sent after its turn. Pauses advance a fake clock. */
async function turnsWith(background) {
  vi.useFakeTimers();
  const turns = [];
  const conversation = { background: () => background(turns), turn: async (text) => ({ text: `${turns.push(text)}` }) };
  const channel = { emit: () => undefined, pause: async (milliseconds) => void vi.advanceTimersByTime(milliseconds) };
  await new BackgroundJobWaiter(conversation, channel).settle({ text: 'Waiting.' });
  return turns;
}

test('an agent is reminded once of a background command that never ends, and then the wait stops', async () => {
  const turns = await turnsWith(() => [{ id: 'a', kind: 'command', name: 'npm run dev' }]);
  expect(turns).toEqual([expect.stringContaining('- npm run dev')]);
});

test('an agent that starts a command in every turn gets ten more turns', async () => {
  expect(await turnsWith((turns) => [{ id: `${turns.length}`, kind: 'command', name: 'make' }])).toHaveLength(10);
});

test('a sub-agent is waited for past the limit for commands', async () => {
  const end = Date.now() + 600_000;
  const turns = await turnsWith(() => (Date.now() < end ? [{ id: 'a', kind: 'agent', name: 'Part' }] : []));
  expect(turns).toEqual([expect.stringContaining('sub-agents have ended')]);
  expect(Date.now()).toBeGreaterThanOrEqual(end);
});
