import { expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { MARKUP, useDashboard } from './dashboard.js';

const ui = useDashboard({ LONGHAUL_MAX_CONCURRENT: '1' });

test('a first task: started by keyboard with a file, asked, answered, downloaded and run again', async () => {
  const { page, longhaul } = ui;
  expect(page.url()).toBe(`${longhaul.url}/ui`);
  await ui.expectText('main', 'No tasks yet');
  await ui.auditPage('overview-empty');
  await page.keyboard.press('n');
  const script = [
    'cd; cp task_files/* copy.html',
    'echo "answer: $(ask "Which region?")"',
    'finish --complete-task --message Done copy.html',
  ];
  await ui.field('Instructions').fill(script.join('\n'));
  await ui.field('Files').setInputFiles({ name: 'données 1.txt', mimeType: 'text/plain', buffer: Buffer.from(MARKUP) });
  await page.getByText('More options').click();
  await ui.field('Name').fill('Copy the report');
  await ui.field('Tags').fill('reports, weekly, "a,b"');
  await ui.field('Time limit, in minutes').fill('4.1');
  await ui.field('Wait for an answer, in minutes').fill('30');
  await ui.field('Priority').fill('9');
  await page.keyboard.press('Control+Enter');
  await ui.expectText('.field-issue', 'Priority must be at most 5');
  await ui.auditPage('new-task');
  await ui.field('Priority').fill('2');
  await page.keyboard.press('Enter');

  const id = await ui.idOnPage('tasks');
  await ui.expectText('main', 'Needs input', 'Which region?');
  await eventually(async () => expect(await page.title()).toBe('(1) Needs input · Copy the report · Longhaul'));
  await ui.expectText('.input-files', 'données 1.txt');
  await ui.expectText('.timeline', 'Waiting for an answer');
  await ui.auditPage('task-question');
  await ui.field('Your answer').fill('north');
  await ui.button('Send answer').click();
  await ui.expectText('.log', 'answer: north');
  await ui.expectAll('.timeline b', ['Queued', 'Starting', 'Running', 'Completed']);
  const record = await longhaul.client.get(id);
  expect(record).toMatchObject({ priority: 2, tags: ['reports', 'weekly', 'a,b'] });
  expect(await ui.link('Open in Temporal').getAttribute('href')).toBe(record.temporal_url);

  await ui.tab('Files');
  expect(await ui.download('Download copy.html')).toEqual({ name: 'copy.html', text: MARKUP });
  await ui.auditPage('task-files');
  await ui.tab('Details');
  await ui.expectText(
    'main',
    script[1],
    '"timeout_seconds": 246',
    '"input_timeout_seconds": 1800',
    `"workflow_id": "task-${id}"`,
  );

  await ui.button('Run again').click();
  const again = await ui.idOnPage('tasks', id);
  await ui.expectText('main', 'Which region?');
  await ui.link('← Tasks').click();
  await ui.field('Status').selectOption('Needs input');
  await ui.expectAll('.task-count', ['1 task']);
  await ui.expectText(ui.row('Copy the report'), /reports\s+weekly\s+\+1/, 'Needs input');
  await ui.row('Copy the report').getByRole('link').click();
  await ui.button('Cancel').click();
  await ui.button('Cancel the task').click();
  await ui.expectText('main', 'Cancelled by root');
  expect(await longhaul.client.get(again)).toMatchObject({ status: 'cancelled' });
});

test('the list is live and filtered, and a task says why it waits and why it failed', async () => {
  const { page, longhaul } = ui;
  await ui.open('/tasks');
  await ui.expectText('.pulse', 'Live');
  const gate = createGate(longhaul);
  await longhaul.submit(`echo "${MARKUP}" >&2; ${gate.wait}; exit 3`, { name: MARKUP });
  await ui.expectText(ui.row(MARKUP), 'Running');
  await longhaul.submit('true', { name: 'Second in line' });
  await ui.expectText(ui.row('Second in line'), 'Queued', 'Waiting for a free slot, next in line');
  await ui.auditPage('tasks');
  gate.open();
  await ui.expectText(ui.row('Second in line'), 'Completed');

  await ui.field('Tag').fill('WEEK');
  await eventually(async () => expect(await page.locator('datalist option').getAttribute('value')).toBe('weekly'));
  await ui.field('Tag').fill('A,B');
  await ui.expectAll('.row-link', ['Copy the report', 'Copy the report']);
  await page.getByRole('heading', { name: 'Tasks' }).click();
  await page.keyboard.press('/');
  await page.keyboard.type('no such name');
  await ui.link('Clear the filters').click();
  await ui.field('Status').selectOption('failed');
  await ui.field('Agent').selectOption('shell');
  expect(new URL(page.url()).search).toBe('?status=failed&agent=shell');
  await page.reload();
  await ui.expectAll('.row-link', [MARKUP]);
  await page.keyboard.press('j');
  await page.keyboard.press('Enter');
  await ui.expectText('main', 'The agent failed', /Exit code\s+3/);
  await ui.expectText('.log', MARKUP);
  await ui.auditPage('task-failed');
  await ui.link('← Tasks').click();
  expect(new URL(page.url()).search).toBe('?status=failed&agent=shell');

  await ui.link('Overview').click();
  await ui.expectText('.figures', '66%', '4 tasks ended', /Failed\s+1/);
  await ui.expectText('main', /The agent failed\s+1/);
  await ui.link('Week').click();
  await page.locator('[aria-busy=true]').waitFor({ state: 'detached' });
  await page.getByRole('img', { name: 'Outcomes' }).press('ArrowLeft');
  await ui.expectText(page.locator('.legend').first(), /Failed \d/);
  await ui.auditPage('overview');
  await ui.link('The agent failed').click();
  await ui.expectAll('.row-link', [MARKUP]);
  await ui.auditPage('tasks-by-reason');
  await page.getByRole('button', { name: /Remove the filter: The agent failed/ }).click();
  await ui.expectAll('.task-count', ['4 tasks']);

  const { next_cursor } = await longhaul.client.list({ limit: 3 });
  await ui.open(`/tasks?cursor=${next_cursor}`);
  await ui.expectAll('.row-link', ['Copy the report']);
  await ui.link('Previous page').click();
  await ui.expectAll('.row-link', ['Second in line', MARKUP, 'Copy the report', 'Copy the report']);
});

test("the list's filters can be read in full on a small phone", async () => {
  const { page } = ui;
  await ui.open('/tasks?status=failed_or_timed_out');
  await ui.expectAll('.row-link', [MARKUP]);
  const size = page.viewportSize();
  await page.setViewportSize({ width: 360, height: 740 });
  const cut = await page.locator('.filters :is(input, select)').evaluateAll((controls) =>
    controls.flatMap((control) => {
      const given = control.offsetWidth;
      Object.assign(control.style, { width: 'auto', fieldSizing: 'content' });
      return control.offsetWidth > given ? control.placeholder || control.value : [];
    }),
  );
  expect(cut).toEqual([]);
  await page.setViewportSize(size);
});

test('the queue is paused and resumed, and the tasks that match a filter are cancelled', async () => {
  const { longhaul } = ui;
  await ui.open('/tasks?status=active');
  await ui.button('Pause the queue').click();
  await ui.field('Reason').fill(MARKUP);
  await ui.button('Pause').click();
  await ui.expectText(ui.field('Queue'), 'The queue is paused', MARKUP, 'Paused by root');
  const kept = await longhaul.submit('true', { name: 'Wanted' });
  const unwanted = await longhaul.submit('true', { name: `Mistake ${MARKUP}` });
  await ui.expectText(ui.row('Wanted'), 'The queue is paused');
  await ui.auditPage('tasks-paused');

  await ui.field('Search by name or id').fill(` ${unwanted.slice(0, 8)} `);
  await ui.expectAll('.row-link', [`Mistake ${MARKUP}`]);
  await ui.button('Cancel matching').click();
  await ui.expectText('dialog', 'Cancel 1 task?', 'Mistake');
  await ui.auditPage('tasks-cancel');
  await ui.button('Cancel 1 task').click();
  expect(await longhaul.client.wait(unwanted)).toMatchObject({ status: 'cancelled' });

  await ui.button('Resume the queue').click();
  expect(await longhaul.client.wait(kept)).toMatchObject({ status: 'completed' });
  await ui.field('Queue').waitFor({ state: 'detached' });
});

test('a log of 100,000 lines is followed, scrolled and filtered, and outlasts a restart of the server', async () => {
  const { page, longhaul } = ui;
  const gate = createGate(longhaul);
  const last = String.raw`printf '10%%\r\033[32mall done\033[0m\n'`;
  const id = await longhaul.submit(`seq -f 'line %g' 99999; ${gate.wait}; ${last}`, { name: 'A long log' });
  await longhaul.until(id, { status: 'running' });
  await ui.open(`/tasks/${id}`);
  await ui.expectText('.log', 'line 99999');
  expect(await page.locator('[data-line]').count()).toBeLessThan(150);

  await longhaul.server.signal('SIGTERM');
  await ui.expectText('main', 'Longhaul cannot be reached', 'line 99999');
  await longhaul.server.start();
  gate.open();
  await longhaul.client.wait(id);
  await ui.expectText('.lead', 'Completed');
  await ui.expectAll('[data-line="100000"]', ['all done']);
  await ui.expectText('.filters', '100,000 lines');

  await page.locator('.log').press('Home');
  await ui.expectAll('[data-line="1"]', ['line 1']);
  await ui.button('Jump to the end').click();
  await ui.expectText('.log', 'all done');
  await ui.field('Filter lines').fill('LINE 4242');
  await ui.expectText('.filters', '11 of 100,000 lines');
  await ui.expectAll('[data-line="42429"] mark', ['line 4242']);
  expect((await ui.download('Download the log')).text).toBe(await longhaul.client.logs(id));
});

test('a retried task shows each attempt and its log; a hidden tab holds no connection, and catches up', async () => {
  const { page, longhaul } = ui;
  const open = new Set();
  page.on('request', (request) => /v1\/events|follow=/.test(request.url()) && open.add(request));
  for (const event of ['requestfinished', 'requestfailed']) page.on(event, (request) => open.delete(request));
  const setHidden = (value) =>
    page.evaluate((hidden) => {
      Object.defineProperty(document, 'hidden', { value: hidden, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  const id = await longhaul.submit({ command: ['sh', '-c', 'echo "I am $$, under $PPID."; exec sleep 600'] });
  const [first, supervisor] = await longhaul.untilLog(id, /I am \d+, under (\d+)\./);
  await ui.open(`/tasks/${id}`);
  await ui.expectText('.log', first);
  await eventually(() => expect(open.size).toBe(2));
  await setHidden(true);
  await eventually(() => expect(open.size).toBe(0));

  process.kill(Number(supervisor), 'SIGTERM');
  await longhaul.until(id, { attempt: 2, status: 'running' });
  await setHidden(false);
  await ui.expectText('.timeline', /Attempt 1 ended[^]*The agent disappeared[^]*Starting attempt 2[^]*Running/);
  await ui.expectText('.log', new RegExp(`under (?!${supervisor}\\.)`));
  await ui.field('Attempt').selectOption('1');
  await ui.expectText('.log', first);
  await ui.auditPage('task-retried');
  await longhaul.client.cancel(id);
});

test('a pasted key signs in, sees only what its role allows, and is signed out once revoked', async () => {
  const { longhaul } = ui;
  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'viewer', role: 'read' })).body;
  const page = await ui.newPage();
  await page.goto(`${longhaul.url}/ui/tasks#ticket=zzzzzzzzz.wrong`);
  await ui.expectText(page.getByRole('alert'), 'The sign-in link is wrong');
  await ui.auditPage('sign-in', page);
  await page.getByLabel('API key').fill('wrong');
  await page.keyboard.press('Enter');
  await ui.expectText(page.locator('main'), 'That key is not accepted.');
  await page.getByLabel('API key').fill(` ${key} `);
  await page.keyboard.press('Enter');
  await ui.expectText(page.locator('table'), 'Second in line');
  expect(await page.getByText('New task').count()).toBe(0);

  await page.setViewportSize({ width: 375, height: 740 });
  await page.getByRole('button', { name: 'Menu' }).click();
  await page.getByRole('button', { name: 'Switch between light and dark' }).click();
  expect(await page.evaluate('getComputedStyle(document.documentElement).colorScheme')).toBe('dark');

  const otherTab = await page.context().newPage();
  await otherTab.goto(`${longhaul.url}/ui/tasks`);
  await ui.expectText(otherTab.locator('table'), 'Second in line');
  await longhaul.http('DELETE', '/api/v1/keys/viewer');
  // Either tab may get the first 401, before or after this reload.
  await page.reload();
  const expectReason = (tab) => ui.expectText(tab.locator('main'), 'The saved key is no longer accepted');
  await expectReason(page);
  await expectReason(otherTab);
  await page.reload();
  await expectReason(page);

  await otherTab.getByLabel('API key').fill(longhaul.apiKey);
  await otherTab.keyboard.press('Enter');
  await ui.expectText(page.locator('table'), 'Second in line');
  await otherTab.getByRole('button', { name: 'Sign out' }).click();
  await ui.expectText(page.locator('h1'), 'Sign in');
  expect(await page.getByRole('alert').count()).toBe(0);
  await page.context().close();

  await ui.button('Sign out').click();
  await ui.page.reload();
  await ui.expectText('h1', 'Sign in');
});
