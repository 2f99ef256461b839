import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startProduction(sharedServers());
});
afterAll(() => longhaul?.stop());

test('for a task that 0.1 stored, its request decides whether the workflow returns its name', async () => {
  const [named, unnamed] = await longhaul.withoutWorker(async () => {
    const ids = [await longhaul.submit('true one', { name: 'Nightly build' }), await longhaul.submit('true two')];
    await longhaul.sql(`update tasks set spec = (spec::jsonb - 'hasGivenName')::json`);
    return ids;
  });

  expect(await longhaul.workflow(named).result()).toMatchObject({ name: 'Nightly build' });
  expect(await longhaul.workflow(unnamed).result()).toMatchObject({ name: 'shell' });
});
