import { expect, test } from 'vitest';
import { runBatch } from '../../src/lib/batches.js';

const ITEMS = Array.from({ length: 50 }, (_, index) => index);

async function run(fails) {
  const tried = [];
  const error = await runBatch(ITEMS, 5, async (item) => {
    tried.push(item);
    if (fails(item)) throw new Error(`item ${item}`);
  }).catch((thrown) => thrown);
  return { tried, message: error?.message };
}

test('a few failures do not hold up the other items, and the first is thrown', async () => {
  expect(await run(() => false)).toEqual({ tried: ITEMS, message: undefined });
  expect(await run((item) => item === 0 || item === 7)).toEqual({ tried: ITEMS, message: 'item 0' });
});

test('in an outage, the remaining items are skipped', async () => {
  const { tried, message } = await run(() => true);
  expect(message).toBe('item 0');
  expect(tried.length).toBeLessThan(10);
});
