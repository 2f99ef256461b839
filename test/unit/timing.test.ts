import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { abortAfter } from '../../src/lib/timing.js';
import { FinalStates } from '../../src/platform/runtimes/kubernetes/final-states.js';

test('a signal with a time-out still fires after a garbage collection', async () => {
  setFlagsFromString('--expose-gc');
  const signal = abortAfter(new AbortController().signal, 100);
  await sleep(0);
  runInNewContext('gc')();
  await expect.poll(() => signal.aborted, { timeout: 10_000 }).toBe(true);
});

test("a wait for a pod's end returns when its signal aborts", async () => {
  const stop = new AbortController();
  const waited = new FinalStates().wait('pod', 86_400_000, stop.signal);
  stop.abort();
  expect(await waited).toBeUndefined();
});
