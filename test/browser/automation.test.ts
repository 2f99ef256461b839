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
  await ui.field('Prompt').fill(`echo "Deployed ${MARKUP} 2*3*4"`);
  await ui.field('Name').fill('After the deploy');
  await ui.button('Create trigger').click();
  const fireUrl = await page.locator('.callout code').innerText();
  expect((await fetch(fireUrl, { method: 'POST' })).status).toBe(200);
  await ui.expectText('main', 'Responded', new RegExp(`Reply\\s+Deployed <img`), '2*3*4');
  await ui.auditPage('trigger');

  await ui.open('/triggers/new');
  await ui.field('Fire').selectOption('schedule');
  await ui.field('Cron expression').fill('0 25 1 1 *');
  await ui.field('Prompt').fill('echo Yearly report');
  await ui.expectText('.schedule-preview', 'The hour must be from 0 to 23');
  await ui.button('Create trigger').click();
  await ui.expectText('.field-issue', 'The hour must be from 0 to 23');
  await page.reload();
  await ui.field('Cron expression').fill('0 9 1 1 *');
  await ui.field('Time zone').fill('asia/tokyo');
  const meaning = [
    'At 09:00, on day 1 of the month, only in January',
    'Asia/Tokyo',
    /(January 1, \d+ at 09:00[^]*){3}/,
  ];
  await ui.expectText('.schedule-preview', ...meaning);
  await ui.auditPage('new-trigger');
  await ui.button('Create trigger').click();
  await ui.idOnPage('triggers');
  await ui.expectText('main', ...meaning);
  await ui.auditPage('schedule');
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

test('a reusable URL is reissued, and its held and failed runs mark it', async () => {
  const { page, longhaul } = ui;
  await longhaul.put('agents', 'needy', { type: 'shell', dependencies: ['absent'] });
  await ui.open('/triggers/new?agent=needy');
  await ui.field('Fire').selectOption('webhook');
  await ui.field('Can be called again and again').check();
  await ui.field("Gives the POST's body to the agent, as a file").check();
  await ui.field('Prompt').fill('echo On each push');
  await ui.button('Create trigger').click();
  await ui.expectText('main', 'Broken', "'needy' needs the service 'absent'", '~/task_files/request-body');
  const first = await page.locator('.callout code').innerText();
  await ui.button('New URL').click();
  await ui.button('Make a new one').click();
  await ui.expectText('.callout code', new RegExp(`^(?!${first})http`));
  const fireUrl = await page.locator('.callout code').innerText();

  expect((await fetch(fireUrl, { method: 'POST' })).status).toBe(200);
  await ui.expectText('main', 'Run held', 'The last run is held');
  await ui.expectText(ui.row('Held'), /On each push\s+Run\b/);
  await ui.auditPage('reusable-trigger');
  await ui.row('Held').getByRole('button', { name: 'Cancel' }).click();
  await ui.button('Cancel the trigger').click();
  await ui.expectText('table', 'Cancelled');

  await longhaul.http('DELETE', '/api/v1/agents/needy');
  await fetch(fireUrl, { method: 'POST' });
  await ui.link('← Triggers').click();
  await ui.tab('Active');
  await ui.expectText('table', 'Last run failed', "there is no agent 'needy'");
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
  const path = `/api/v1/webhooks/${await ui.idOnPage('webhooks')}`;
  await longhaul.http('PATCH', path, { agent_filter: 'shel' });
  await ui.expectText('main', "There is no agent 'shel'; did you mean 'shell'?");
  await ui.button('Save').click();
  await ui.expectText('dialog [role=alert]', /This is saved now[^]*On-call\s[^]*from shel/);
  await ui.button('Save mine anyway').click();
  await ui.expectText('main', 'On-call team', 'from shel');
  await longhaul.http('PATCH', path, { agent_filter: null });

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
