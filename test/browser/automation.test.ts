import { expect, test } from 'vitest';
import { startLoopbackServer } from '../support/loopback-server.js';
import { MARKUP, useDashboard } from './dashboard.js';

const ui = useDashboard();

test('triggers are made, fired, paused and cancelled, and show the reply', async () => {
  const { page, longhaul } = ui;
  await ui.link('Triggers').click();
  await ui.expectText('main', 'Nothing is waiting to fire');
  await ui.link('New trigger').click();
  await ui.field('Fire').selectOption('webhook');
  await ui.field('Prompt').fill(`echo "Deployed ${MARKUP}"`);
  await ui.field('Name').fill('After the deploy');
  await ui.button('Create trigger').click();
  const fireUrl = await page.locator('.callout code').innerText();
  expect((await fetch(fireUrl, { method: 'POST' })).status).toBe(200);
  await ui.expectText('main', 'Responded', new RegExp(`Reply\\s+Deployed <img`));
  await ui.auditPage('trigger');

  await ui.open('/triggers/new');
  await ui.field('Fire').selectOption('schedule');
  await ui.field('Cron expression').fill('0 9 1 1 *');
  await ui.field('Prompt').fill('echo Yearly report');
  await ui.auditPage('new-trigger');
  await ui.button('Create trigger').click();
  await ui.button('Pause').click();
  await ui.expectText('.lead', 'Paused');

  await ui.link('Triggers').click();
  await longhaul.http('POST', '/api/v1/triggers', { agent: 'shell', prompt: 'echo Woke', name: 'Nap', seconds: 3600 });
  await ui.expectText(ui.row('Nap'), 'After 1 h', 'Waiting');
  await ui.auditPage('triggers');
  await ui.row('Nap').getByRole('button', { name: 'Fire now' }).click();
  // The row below moves up when this one goes.
  await ui.row('Nap').waitFor({ state: 'detached' });
  await ui.row('Yearly report').getByRole('button', { name: 'Cancel' }).click();
  await ui.button('Cancel the trigger').click();
  await ui.tab('Finished');
  await ui.expectText(ui.row('Nap'), 'Reply: Woke');
  await ui.expectText(ui.row('Yearly report'), 'Cancelled');
});

test('a webhook is made, tested, disabled by its failures, and enabled again', async (context) => {
  const { page, longhaul } = ui;
  let status = 200;
  const receiver = await startLoopbackServer(() => status);
  context.onTestFinished(receiver.stop);
  await ui.open('/webhooks');
  await ui.expectText('main', 'No webhooks yet');
  await ui.button('New webhook').click();
  await ui.field('Name').fill('On-call');
  await ui.field('Format').selectOption('generic');
  await ui.field('URL').fill(`${receiver.url}/hooks/hush-hush-4711`);
  await ui.field('Completed').uncheck();
  await ui.auditPage('new-webhook');
  await ui.button('Create webhook').click();
  await ui.expectText('.callout', 'whsec_');
  await ui.button('Send a test').click();
  await ui.expectText('.toast', 'The test arrived (HTTP 200)');
  await ui.expectText('table', 'Delivered');
  expect(JSON.parse(receiver.requests[0].body)).toMatchObject({ event_type: 'test' });
  expect(await page.content()).not.toContain('hush-hush-4711');

  const secret = await page.locator('.callout code').innerText();
  await ui.button('New secret').click();
  await ui.button('Make a new one').click();
  await ui.expectText('.callout code', /^whsec_/, new RegExp(`^(?!${secret.replaceAll('+', '.')})`));
  await ui.button('Edit').click();
  await ui.field('Name').fill('On-call team');
  await ui.button('Save').click();
  await ui.expectText('h1', 'On-call team');

  status = 404;
  await Promise.all(Array.from({ length: 10 }, () => longhaul.run({ command: ['false'], name: MARKUP })));
  await ui.expectText('main', 'Auto-disabled', '404', MARKUP);
  await ui.auditPage('webhook');
  await ui.link('Webhooks').click();
  await ui.expectText(ui.row('On-call team'), 'Auto-disabled', 'Failed, Timed out');
  await ui.auditPage('webhooks');
  await ui.link('On-call team').click();
  await ui.button('Enable').click();
  await ui.expectText('.lead', 'Enabled');
  await ui.button('Delete').click();
  await ui.button('Delete the webhook').click();
  await ui.expectText('main', 'No webhooks yet');
});
