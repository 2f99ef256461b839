import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { FinalStates } from '../../src/runtimes/kubernetes/final-states.js';
import { withTimeout } from '../../src/system/timing.js';

test('a signal with a time-out still fires after a garbage collection', async () => {
  setFlagsFromString('--expose-gc');
  const signal = withTimeout(new AbortController().signal, 100);
  await sleep(0);
  runInNewContext('gc')();
  await expect.poll(() => signal.aborted, { timeout: 10_000 }).toBe(true);
});

test("a wait for a pod's end gives way to its signal", async () => {
  const stop = new AbortController();
  const waited = new FinalStates().wait('pod', 86_400_000, stop.signal);
  stop.abort();
  expect(await waited).toBeUndefined();
});
