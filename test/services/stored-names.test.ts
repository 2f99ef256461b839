import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProduction, startServers } from '../support/production.js';

let servers, longhaul;
beforeAll(async () => {
  servers = await startServers();
  longhaul = await startProduction(servers);
});
afterAll(async () => {
  await longhaul?.stop();
  await servers?.stop();
});

test('for a task that 0.1 stored, its request decides whether the workflow returns its name', async () => {
  const [named, unnamed] = await longhaul.withoutWorker(async () => {
    const ids = [await longhaul.submit('true one', { name: 'Nightly build' }), await longhaul.submit('true two')];
    await longhaul.sql(`update tasks set spec = (spec::jsonb - 'hasGivenName')::json`);
    return ids;
  });

  expect(await longhaul.workflow(named).result()).toMatchObject({ name: 'Nightly build' });
  expect(await longhaul.workflow(unnamed).result()).toMatchObject({ name: 'shell' });
});
