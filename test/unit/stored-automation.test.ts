// Triggers and webhooks in states that no request can bring about at will.
import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { applyDefinitions } from '../../src/features/definitions/apply.js';
import { exportDefinitions } from '../../src/features/definitions/export.js';
import { previewDefinitions } from '../../src/features/definitions/preview.js';
import { createTrigger } from '../../src/features/triggers/create.js';
import { presentToCreator } from '../../src/features/triggers/fire-url.js';
import { sealRequests } from '../../src/features/triggers/requests.js';
import { forgetTaskInTriggers, insertTrigger, requireTrigger } from '../../src/features/triggers/store.js';
import { recordFailureCount } from '../../src/features/webhooks/subscription-store.js';
import { changeWebhook, createWebhook } from '../../src/features/webhooks/subscriptions.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { readSettings } from '../../src/platform/config/settings.js';
import { openTestDatabase } from '../support/pglite.js';

const CALLER = { keyName: 'root', keyRole: 'admin', origin: 'http://longhaul.test' } as const;
const HOOK_URL = 'https://hooks.example/hunter2';

let database, deps;
beforeAll(async () => {
  database = await openTestDatabase();
  const settings = readSettings({ LONGHAUL_SECRET_KEY: 'key' });
  deps = { db: database.db, keyring: new Keyring(['key']), settings, log: pino({ enabled: false }) };
});
afterAll(() => database?.close());

const apply = (document, using = deps) => applyDefinitions(using, document, CALLER);

function addTrigger(columns) {
  const id = randomUUID();
  const sealed_requests = sealRequests(deps.keyring, id, { first: { agent: 'shell', instructions: 'true' } });
  return insertTrigger(deps.db, { trigger_id: id, workflow_id: id, name: 'Old', sealed_requests, ...columns });
}

test('a create that is repeated after a crash finds what it made, with its secret', async () => {
  const id = randomUUID();
  const create = async () => {
    const trigger = await createTrigger(deps, { agent: 'shell', prompt: 'true', slug: 'repeated' }, CALLER, id);
    const webhook = await createWebhook(deps, { name: 'Hook', slug: 'repeated', url: HOOK_URL }, id);
    return [await presentToCreator(deps, trigger, CALLER.origin), webhook];
  };
  const first = await create();
  expect(first).toMatchObject([{ fire_url: expect.any(String) }, { signing_secret: expect.any(String) }]);
  expect(await create()).toEqual(first);
});

test("a schedule from 0.1 is exported as it is, and keeps Temporal's rules until its times change", async () => {
  const terms = JSON.stringify({ prompt: 'true', cron: '0 9 1 * MON', time_zone: 'europe/paris', fallback: 'none' });
  const { trigger_id } = await addTrigger({ mode: 'schedule', status: 'waiting', terms, cron_meaning: 'temporal' });
  const slug = `old-${trigger_id.slice(0, 8)}`;
  const exported = (await exportDefinitions(deps)).triggers[slug];
  const applyWith = async (change) => {
    const { changes } = await apply({ triggers: { [slug]: { ...exported, ...change } } });
    return [changes[0].id, changes[0].outcome, (await requireTrigger(deps.db, trigger_id)).cron_meaning];
  };
  expect(await applyWith({})).toEqual([trigger_id, 'unchanged', 'temporal']);
  expect(await applyWith({ name: 'Renamed' })).toEqual([trigger_id, 'updated', 'temporal']);
  expect(await applyWith({ time_zone: 'Asia/Tokyo' })).toEqual([trigger_id, 'updated', 'cron']);
});

test('an exported webhook that was renamed meanwhile keeps its URL, and one that is off says so', async () => {
  const { webhook_id } = await createWebhook(deps, { name: 'First', url: HOOK_URL });
  const slug = `first-${webhook_id.slice(0, 8)}`;
  const exported = (await exportDefinitions(deps)).webhooks[slug];
  await changeWebhook(deps, webhook_id, { name: 'Second' });
  await recordFailureCount(deps.db, webhook_id, { failures: 10, disable: true });
  expect(await apply({ webhooks: { [slug]: exported } })).toMatchObject({
    changes: [{ id: webhook_id, outcome: 'updated' }],
    warnings: [expect.stringContaining('it disabled itself')],
  });
});

test('a diff says that a hidden URL changes, beside the other changes', async () => {
  const documentOf = (name, url) => ({
    triggers: { hidden: { name, reusable: true, task: { command: ['true'], webhook_url: url } } },
    webhooks: { hidden: { name, url } },
  });
  const diffsOf = async (document) =>
    (await previewDefinitions(deps, document, CALLER)).changes.map(({ diff }) => diff);
  await apply(documentOf('One', HOOK_URL));
  const both = expect.stringMatching(/^\+name: Two\n[^]*\(A secret value changes\.\)\n$/m);
  expect(await diffsOf(documentOf('Two', `${HOOK_URL}2`))).toEqual([both, both]);
  expect((await diffsOf(documentOf('Two', HOOK_URL))).join()).not.toMatch(/secret value|hunter/);
});

test("a deleted check takes a command's error with it, but not the reason why a poll gave up", async () => {
  const errorAfterDelete = async (mode) => {
    const check_task_id = randomUUID();
    const ending = { status: 'failed', error: 'Why', ended_at: new Date() };
    const { trigger_id } = await addTrigger({ mode, terms: '{}', check_task_id, ...ending });
    await forgetTaskInTriggers(deps.db, check_task_id);
    return (await requireTrigger(deps.db, trigger_id)).error;
  };
  expect([await errorAfterDelete('command'), await errorAfterDelete('poll')]).toEqual(['The task was deleted.', 'Why']);
});

test('a trigger whose key is lost stops an export, and is mended by an apply', async () => {
  const triggers = { lost: { cron: '0 0 1 1 *', agent: 'shell', prompt: 'true' } };
  const [{ id }] = (await applyDefinitions(deps, { triggers }, { ...CALLER, set: 'lost' })).changes;
  const rekeyed = { ...deps, keyring: new Keyring(['another']) };
  await expect(exportDefinitions(rekeyed)).rejects.toThrow('add that to LONGHAUL_OLD_SECRET_KEYS');
  await expect(exportDefinitions(rekeyed, 'lost')).rejects.toThrow("The trigger 'lost' was stored under another");
  expect((await apply({ triggers }, rekeyed)).changes).toMatchObject([{ id, outcome: 'updated' }]);
  expect(await exportDefinitions(rekeyed, 'lost')).toEqual({ triggers });
});
