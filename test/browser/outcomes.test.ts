import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createRepository, git } from '../agents/git-server.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { MARKUP, useDashboard } from './dashboard.js';

const ui = useDashboard();

test('a task is set up, verified and pushed from the form, and its warning shows in every view', async () => {
  const { page, longhaul } = ui;
  const repo = createRepository(join(longhaul.dataDir, 'repo'));
  const receiver = await startLoopbackServer();
  onTestFinished(() => receiver.stop());
  await longhaul.http('POST', '/api/v1/webhooks', { name: 'team', url: receiver.url });
  const aside = 'git checkout -qb aside && echo a > a && git add a && git commit -qm Aside && git checkout -q -';
  await ui.open('/tasks/new');
  await ui.field('Instructions').fill(`${aside}\nseq 3 > README.md`);
  await ui.field('Repository').fill(`file://${repo}`);
  await ui.field('Branch').fill('trunk');
  await ui.field('Set-up').fill('echo installed');
  await ui.field('Verify').fill('grep 3 README.md');
  await page.getByText('More options').click();
  await ui.field('Name').fill('Count to three');
  await ui.field('Push to the branch').fill('fix');
  await ui.auditPage('new-task-checks');
  await ui.button('Start task').click();

  const id = await ui.idOnPage('tasks');
  await ui.expectText('.lead', 'Completed, 1 warning');
  await ui.expectText('.warnings', 'aside');
  await ui.expectText('.checks', /Set-up\s+echo installed[^]*Passed\s+Verification 1 of 1\s+grep 3[^]*Passed/);
  const [base, pushed] = ['trunk', 'fix'].map((branch) => git(repo, ['rev-parse', branch]).slice(0, 7));
  const facts = String.raw`Branch\s+trunk\s+Base\s+${base}[^]*1 file \+3 −1\s+Pushed to\s+fix\s+Pushed commit\s+${pushed}`;
  await ui.expectText('main', new RegExp(facts));
  await ui.expectText(
    '.timings',
    /^Queue\s+\d[^]*Start[^]*Clone[^]*Set-up[^]*Agent[^]*Verify[^]*Upload[^]*Push\s+[\d.]+ m?s$/,
  );
  expect(await page.locator('.lead .good, .callout.good').count()).toBe(0);
  await ui.tab('Conversation');
  await ui.expectText('.chat', 'Verification 1 of 1', /Warning: .*aside/, `Pushed ${pushed}`);
  expect(await page.locator('.chat').innerText()).not.toMatch(/^(workspace|warning|setup|verify)$/m);
  await ui.auditPage('task-warning');
  await ui.tab('Details');
  await ui.expectText('main', '"push_on": "always"', '"timeout_seconds": 3600');
  await ui.auditPage('task-request');

  await ui.open('/tasks');
  await ui.expectText(ui.row('Count to three'), 'Completed, 1 warning', 'aside');
  await ui.auditPage('tasks-warning');
  await ui.link('History').click();
  await ui.expectText('.list', 'Completed, 1 warning');
  const { warnings } = await longhaul.client.get(id);
  await eventually(() => expect(receiver.requests.map(({ body }) => JSON.parse(body))).toMatchObject([{ warnings }]));

  await longhaul.submit(aside, { workspace: { repo: `file://${repo}` }, webhook_url: `${receiver.url}/own` });
  const ownPosts = () => receiver.requests.filter(({ url }) => url === '/own').map(({ body }) => JSON.parse(body));
  await eventually(() => expect(ownPosts().map((post) => post.warnings?.length)).toEqual([undefined, 1]));
});

test("a running task's timings follow its phases", async () => {
  const gate = createGate(ui.longhaul);
  const repo = `file://${createRepository(join(ui.longhaul.dataDir, 'other-repo'))}`;
  const request = {
    agent: 'shell',
    instructions: 'echo working; exec sleep 600',
    setup: gate.wait,
    workspace: { repo },
  };
  const traceId = 'ab'.repeat(16);
  const { task_id } = await ui.longhaul.client.submit(request, { traceparent: `00-${traceId}-${'cd'.repeat(8)}-01` });
  await ui.open(`/tasks/${task_id}`);
  await ui.expectText('.timings', /Set-up\s+so far/);
  gate.open();
  await ui.expectText('.timings', /Set-up\s+\d[^]*Agent\s+so far/);
  expect(await ui.page.locator('.trace-id').innerText()).toContain(traceId);
  await ui.tab('Changes');
  await ui.expectText('main', 'What the agent changes in the repository', /Branch\s+The repository's default/);
  await ui.auditPage('task-timings');
  await ui.longhaul.client.cancel(task_id);
});

test("a script's result stays as it was written, though its agent has since become a model", async () => {
  const { longhaul } = ui;
  await longhaul.put('agents', 'changing', { type: 'shell' });
  const instructions = JSON.stringify("finish --complete-task --message '2*3*4 in __init__.py'");
  const body = `{"agent": "changing", "instructions": ${instructions}, "metadata": {"order": 1234567890123456789}}`;
  const { task_id } = (await longhaul.http('POST', '/api/v1/tasks', body)).body;
  await longhaul.put('agents', 'changing', { type: 'claude' });
  await ui.open(`/tasks/${task_id}?tab=details`);
  expect(await ui.field('Result').innerText()).toBe('2*3*4 in __init__.py');
  await ui.expectText('main', /Request[^]*"order": 1234567890123456789[^]*Record[^]*"order": 1234567890123456789/);
});

test('a failed check opens to its output, as plain text', async () => {
  const command = String.raw`printf '\033[31m2 failed\033[0m\n'; echo '${MARKUP}' >&2; exit 7`;
  await ui.open(`/tasks/${await ui.longhaul.submit('true', { verify: { command } })}`);
  await ui.expectText('main', 'Its work did not pass the check');
  await ui.expectText('.callout', '2 failed\n');
  expect(await ui.page.locator('.check-output').count()).toBe(0);
  await ui.page.getByText('Failed, exit 7').click();
  await ui.expectText('.check-output', /^2 failed$/m, MARKUP);
  await ui.auditPage('task-unverified');
});

test('saving a skill keeps its files', async () => {
  const files = { 'bin/tool': { content: '/wAB', encoding: 'base64', executable: true }, 'notes.md': MARKUP };
  await ui.longhaul.put('skills', 'review', { instructions: 'Old.', files });
  await ui.open('/skills');
  await ui.link('review').click();
  await ui.page.getByText('2 files, kept when you save').click();
  await ui.expectText('form', 'bin/tool');
  await ui.auditPage('skill-files');
  await ui.field('Instructions').fill('New.');
  await ui.button('Save').click();
  await ui.expectText('table', 'New.');
  expect((await ui.longhaul.http('GET', '/api/v1/skills/review')).body).toMatchObject({ version: 2, files });
});
