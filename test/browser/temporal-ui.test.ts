import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { launchChromium, screenshot } from './chromium.js';

let longhaul;
let browser;
let page;
const blocked = [];

beforeAll(async () => {
  longhaul = await startEmbedded();
  browser = await launchChromium();
  page = await browser.newPage({ viewport: { width: 1440, height: 1250 } });
  page.setDefaultTimeout(60_000);
  await page.route(
    (url) => url.hostname !== '127.0.0.1',
    (route) => (blocked.push(route.request().url()), route.abort()),
  );
});
afterEach(({ task }) => task.result?.state === 'fail' && screenshot(page, `failed-temporal-${task.id}`));
afterAll(async () => {
  await browser?.close();
  await longhaul?.stop();
});

const expectText = (...texts) =>
  eventually(async () => {
    const shown = await page.locator('body').innerText();
    for (const text of texts) expect(shown).toContain(text);
  });

const STEPS = ['Check the request', 'Resolve dependencies', 'Assemble the brief', 'Launch the agent', 'Await the'];

test("a completed task's link opens its page, with each step by name", async () => {
  const record = await longhaul.run('sleep 2; echo Hello', { name: 'Say hello' });
  await longhaul.closed(record.task_id);
  await page.goto(record.temporal_url);
  await expectText('COMPLETED', record.workflow_id, 'Say hello', ...STEPS, 'Record the ending', 'Clean up');
  await screenshot(page, 'temporal-completed');
  await page.getByText('Timeline', { exact: true }).first().click();
  await page.waitForURL(/timeline/);
  // The timeline shows only the type of a local activity, but also the summary of a regular activity.
  for (const step of ['admitTask', 'resolveDependencies', 'assembleBrief', 'launchAgent', 'Clean up'])
    await page.getByText(step).first().waitFor();
  await screenshot(page, 'temporal-timeline');
  // The UI's news feed is off, so the page asks no other host for anything.
  expect(blocked).toEqual([]);
});

test("a running task shows what it waits for, and its name's Markdown and HTML stay text", async () => {
  const name = '` **bold** <img src=/planted> ![a](/planted) [b](/planted)';
  const id = await longhaul.submit('sleep 600', { name });
  const record = await longhaul.until(id, { status: 'running' });
  await page.goto(record.temporal_url);
  await expectText('RUNNING', ...STEPS, 'Await the callback');
  await screenshot(page, 'temporal-running');
  expect(await page.getByRole('button', { name: 'Request Cancellation', disabled: false }).count()).toBe(0);

  // The UI renders the summary and the current details as Markdown, each in a frame.
  await page.getByText('User Metadata').first().click();
  await eventually(async () => {
    const texts = await Promise.all(page.frames().map((frame) => frame.locator('body').innerText()));
    for (const lead of ['shell', 'running']) expect(texts.join('\n')).toContain(`${lead}: ${name.slice(2)}`);
  });
  for (const frame of page.frames())
    expect(await frame.locator('img[src*=planted], a[href*=planted], strong:text-is("bold")').count()).toBe(0);
});

test("a failed task's page gives the reason", async () => {
  const record = await longhaul.run('exit 3');
  await longhaul.closed(record.task_id);
  await page.goto(record.temporal_url);
  await expectText('FAILED', 'agent_failed');
  await screenshot(page, 'temporal-failed');
});
