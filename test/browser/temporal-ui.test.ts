import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findOnPath } from '../../src/dev/temporal-cli/executable.js';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';

let longhaul;
let browser;
let page;
const blocked = [];

beforeAll(async () => {
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].map((name) => findOnPath(name, process.env));
  const executablePath = process.env.CHROMIUM_PATH || onPath.find(Boolean);
  if (!executablePath) throw new Error('Install Chromium, or set CHROMIUM_PATH.');
  longhaul = await startEmbedded();
  browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  page = await browser.newPage({ viewport: { width: 1440, height: 1250 } });
  page.setDefaultTimeout(60_000);
  await page.route(
    (url) => url.hostname !== '127.0.0.1',
    (route) => (blocked.push(route.request().url()), route.abort()),
  );
});
afterAll(async () => {
  await browser?.close();
  await longhaul?.stop();
});

const expectText = (...texts) =>
  eventually(async () => {
    const shown = await page.locator('body').innerText();
    for (const text of texts) expect(shown).toContain(text);
  });

/** With SCREENSHOT_DIR set, the pages are kept there for a person to look at. */
async function screenshot(name) {
  if (process.env.SCREENSHOT_DIR) await page.screenshot({ path: join(process.env.SCREENSHOT_DIR, `${name}.png`) });
}

const STEPS = ['Check the request', 'Resolve dependencies', 'Assemble the brief', 'Launch the agent', 'Await the'];

test("a completed task's link opens its page, with each step by name", async () => {
  const record = await longhaul.run('sleep 2; echo Hello', { name: 'Say hello' });
  await longhaul.closed(record.task_id);
  await page.goto(record.temporal_url);
  await expectText('COMPLETED', record.workflow_id, 'Say hello', ...STEPS, 'Record the ending', 'Clean up');
  await screenshot('completed');
  await page.getByText('Timeline', { exact: true }).first().click();
  await page.waitForURL(/timeline/);
  await page.getByText('Launch the agent').first().waitFor();
  await screenshot('timeline');
  // The UI's news feed is off, so the page asks no other host for anything.
  expect(blocked).toEqual([]);
});

test("a running task shows what it waits for, and its name's Markdown and HTML stay text", async () => {
  const name = '` **bold** <img src=/planted> ![a](/planted) [b](/planted)';
  const id = await longhaul.submit('sleep 600', { name });
  const record = await longhaul.until(id, { status: 'running' });
  await page.goto(record.temporal_url);
  await expectText('RUNNING', ...STEPS, 'Await the callback');
  await screenshot('running');

  // The UI renders the summary and the current details as Markdown, each in a frame.
  await page.getByText('User Metadata').first().click();
  await eventually(async () => {
    const texts = await Promise.all(page.frames().map((frame) => frame.locator('body').innerText()));
    for (const lead of ['shell', 'running']) expect(texts.join('\n')).toContain(`${lead}: ${name.slice(2)}`);
  });
  for (const frame of page.frames())
    expect(await frame.locator('[src*=planted], [href*=planted], strong:text-is("bold")').count()).toBe(0);
});

test("a failed task's page gives the reason", async () => {
  const record = await longhaul.run('exit 3');
  await longhaul.closed(record.task_id);
  await page.goto(record.temporal_url);
  await expectText('FAILED', 'agent_failed');
  await screenshot('failed');
});
