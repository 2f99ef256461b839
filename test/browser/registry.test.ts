import { expect, test } from 'vitest';
import { startLoopbackServer } from '../support/loopback-server.js';
import { MARKUP, useDashboard } from './dashboard.js';

const ui = useDashboard();
const read = (path) => ui.longhaul.http('GET', `/api/v1${path}`);

async function save(slug) {
  await ui.button('Save').click();
  await ui.expectText('.toasts', `Saved ${slug}`);
  await ui.link(slug).waitFor();
}

test('services show their health, and one that lacks a secret is not healthy', async (context) => {
  const { longhaul } = ui;
  const service = await startLoopbackServer(({ url }) => (url === '/up' ? 200 : 503));
  context.onTestFinished(service.stop);
  await ui.open('/services');
  await ui.expectText('main', 'No services yet');
  await longhaul.put('services', 'cache', { health_check: { url: `${service.url}/up` } });
  await longhaul.put('services', 'mailer', { health_check: { url: `${service.url}/down` } });
  await longhaul.put('services', 'wiki', { description: MARKUP });
  await ui.expectText('table', /cache[^]*Healthy[^]*mailer[^]*Unhealthy\s+HTTP 503[^]*wiki[^]*Unchecked/);

  await longhaul.put('secrets', 'cache-password', { value: 'hush-0815' });
  await ui.link('cache').click();
  await ui.button('Add a variable').click();
  await ui.field('Variable 1').fill('CACHE_PASSWORD');
  await ui.button('Save').click();
  expect(await ui.field('Secret 1').evaluate((select) => select.matches(':invalid:focus'))).toBe(true);
  await ui.field('Secret 1').selectOption('cache-password');
  await ui.auditPage('service');
  await longhaul.http('DELETE', '/api/v1/secrets/cache-password');
  await ui.expectText('.variable-row', 'cache-password (missing)');
  await save('cache');
  await ui.expectText('.toasts', "It needs the secret 'cache-password'");
  await ui.expectText(ui.row('cache'), /Unhealthy\s+It needs the secret 'cache-password'/);
  expect((await read('/services/cache')).body.secret_env).toEqual({ CACHE_PASSWORD: 'cache-password' });
  await ui.auditPage('services');
});

test('entries are made in forms, which keep line breaks and digits, and show errors beside their fields', async () => {
  const { page, longhaul } = ui;
  const begin = async (noun, slug) => {
    await ui.open(`/${noun}s`);
    await ui.link(`New ${noun}`).click();
    await ui.field('Name').fill(slug);
  };
  await begin('secret', 'my secret');
  await ui.field('Value').fill('hush-4711\nsecond line\n');
  await ui.button('Save').click();
  await ui.expectText('.field-issue', /^Name must be 1 to 63 letters/);
  expect(await page.evaluate('JSON.stringify([localStorage, sessionStorage])')).not.toContain('hush-4711');
  await ui.field('Name').fill('my-secret');
  await ui.expectAll('.field-issue, form [role=alert]', []);
  await save('my-secret');

  await begin('config', 'ids');
  await ui.field('Format').selectOption('JSON');
  await ui.field('Content').fill('{"id": 1234567890123456789}');
  await save('ids');
  await ui.link('ids').click();
  await ui.field('Description').fill('Long ones');
  await save('ids');
  expect((await read('/configs/ids')).text).toContain('"content":{"id":1234567890123456789}');

  await begin('agent', 'shell');
  await ui.field('Type').selectOption('shell');
  await ui.field('my-secret').check();
  await ui.field('Variables').fill('GREETING=good day');
  await ui.field('Time limit, in minutes').fill('50000');
  await ui.button('Save').click();
  await ui.expectText('.field-issue', 'from one second to 43,200 minutes');
  await ui.field('Time limit, in minutes').fill('4.1');
  await ui.field('Memory').fill('lots');
  await ui.button('Save').click();
  await ui.expectText('.field-issue', /^Memory must be a Kubernetes quantity/);
  await ui.auditPage('new-agent');
  await ui.field('Memory').fill('');
  await ui.button('Save').click();
  await ui.expectText('.field-issue', /^Name is taken by another agent/);
  await ui.field('Name').fill('my-agent');
  await save('my-agent');
  const instructions = 'echo $GREETING; printf %s "$MY_SECRET" | wc -l';
  expect((await longhaul.run({ agent: 'my-agent', instructions })).result_text).toMatch(/^good day\n *2\n$/);
});

test("an agent's form loses nothing that was not changed in it", async () => {
  const definition = {
    type: 'shell',
    system_prompt: 'One.\r\nTwo.',
    skills: ['second', 'first'],
    env: { LINES: 'a\nb', QUOTED: '"c"', EMPTY: '' },
    timeout_seconds: 100,
    auto_accept: false,
    verify: { command: 'true', max_rounds: 2 },
    tags: ['a,b'],
  };
  const text = JSON.stringify(definition).replace(/}$/, ',"metadata":{"id":1234567890123456789}}');
  await ui.longhaul.put('agents', 'whole', text);
  await ui.open('/agents/whole');
  await ui.field('Description').fill('Changed');
  await ui.field('Variables').press('Control+End');
  await ui.field('Variables').pressSequentially('\nNEW=1');
  await save('whole');
  const saved = await read('/agents/whole');
  expect(saved.body).toMatchObject({ ...definition, description: 'Changed', env: { ...definition.env, NEW: '1' } });
  expect(saved.text).toContain('1234567890123456789');
});

test('deleting an entry names its users and asks, and they are then marked as broken', async () => {
  await ui.longhaul.client.apply({
    skills: { review: { instructions: 'Review.' } },
    agents: { reviewer: { type: 'shell', skills: ['review'] } },
  });
  await ui.open('/skills');
  await ui.button('Delete review').click();
  await ui.expectText('dialog', /in use by:\s+Agent\s+reviewer/);
  expect(await ui.link('reviewer').getAttribute('href')).toBe('/ui/agents/reviewer');
  await ui.auditPage('delete-entry');
  await ui.button('Delete anyway').click();
  await ui.expectText('main', 'No skills yet');
  await ui.link('Agents').click();
  await ui.expectText(ui.row('reviewer'), /Broken\s+It needs the skill 'review', which does not exist/);
  await ui.auditPage('agents');
  await ui.link('Run reviewer').click();
  await ui.field('Instructions').fill('true');
  await ui.expectText('form', "It needs the skill 'review'");
  await ui.button('Start task').click();
  await ui.expectText('form [role=alert]', 'Check: Agent');
});

test("a save does not erase another's change, and a version can be compared and rolled back to", async () => {
  const { page, longhaul } = ui;
  await longhaul.put('skills', 'style', { instructions: 'First.', files: { 'notes.md': 'Kept.' } });
  await ui.open('/skills/style');
  await ui.field('Instructions').fill('Mine.');
  await longhaul.put('skills', 'style', {
    instructions: 'Theirs.',
    description: 'New',
    files: { 'notes.md': 'Kept.' },
  });
  await ui.expectText('.lead', 'Version 2');
  await page.reload();
  await ui.button('Save').click();
  await ui.expectText('form [role=alert]', /−\s*instructions: First\.[^]*\+\s*instructions: Theirs\./);
  expect(await ui.field('Instructions').inputValue()).toBe('Mine.');
  expect((await read('/skills/style')).body.instructions).toBe('Theirs.');
  await ui.auditPage('entry-conflict');
  await ui.button('Save mine anyway').click();
  await ui.link('style').click();
  expect((await read('/skills/style')).body).toMatchObject({
    instructions: 'Mine.',
    description: 'New',
    files: { 'notes.md': 'Kept.' },
  });

  await ui.tab('Versions');
  await ui.expectText('table', /Version 3\s+Current\s+by root[^]*Version 2[^]*Version 1/);
  await ui.button('Roll back to version 2').click();
  await ui.expectText('dialog', /−\s*instructions: Mine\.[^]*\+\s*instructions: Theirs\./);
  await ui.button('Roll back').click();
  await ui.expectText('table', /Version 4\s+Current/);
  expect((await read('/skills/style')).body.instructions).toBe('Theirs.');
});

test('what was typed can still be saved after someone deletes the entry', async () => {
  await ui.longhaul.put('configs', 'doomed', { content: 'Old' });
  await ui.open('/configs/doomed');
  await ui.field('Content').fill('3.10');
  await ui.longhaul.http('DELETE', '/api/v1/configs/doomed');
  await ui.expectText('main', 'Someone has deleted this config');
  await save('doomed');
  expect((await read('/configs/doomed')).body.content).toBe('3.10');
});

test('a key that cannot change entries is shown no form for them', async () => {
  const { longhaul } = ui;
  await longhaul.put('agents', 'copilot', { type: 'copilot' });
  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'reader', role: 'read' })).body;
  const page = await ui.newPage();
  await page.addInitScript((saved) => localStorage.setItem('longhaul-key', saved), key);
  for (const [path, text] of [
    ['/agents/_new', 'needs a key with the role admin'],
    ['/agents/copilot', '"type": "copilot"'],
    ['/agents/copilot?tab=versions', 'Version 1'],
  ]) {
    await page.goto(`${longhaul.url}/ui${path}`);
    await ui.expectText(page.locator('main'), text);
    expect(await page.locator('main form').count(), path).toBe(0);
    expect(await page.getByRole('button', { name: /Delete|Roll back/ }).count(), path).toBe(0);
  }
  await page.context().close();
});
