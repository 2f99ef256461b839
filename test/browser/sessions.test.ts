import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { git, startGitServer } from '../agents/git-server.js';
import installClis, { PATH_WITH_CLIS } from '../agents/install-clis.js';
import { startScriptedModel } from '../agents/scripted-model.js';
import { claudeHistory } from '../support/history-files.js';
import { MARKUP, useDashboard } from './dashboard.js';

beforeAll(installClis);
const ui = useDashboard({ PATH: PATH_WITH_CLIS, LONGHAUL_SUMMARY_AGENT: 'summariser' });

const RETRY = `export function backoff(attempt) {
  const delay = 100 * 2 ** attempt;
  return delay;
}
`;
const ANSWER = `Retries now wait **30 seconds** at most.

- \`backoff\` doubled without a limit, so the 20th try waited over a day.
- The cap is one line in \`src/retry.js\`; the first nine delays are as before.`;

async function defineSummariser() {
  const post = `fetch(process.env.CALLBACK_URL.replace(/callback\\/?$/, 'result'), {
    method: 'POST',
    headers: { authorization: 'Bearer ' + process.env.CALLBACK_TOKEN },
    body: JSON.stringify({ result_text: '## Outcome\\nWritten by task ' + process.env.TASK_ID }),
  })`;
  await ui.longhaul.put('agents', 'summariser', { command: [process.execPath, '-e', post] });
}
beforeAll(defineSummariser);

test("Claude Code's task is watched live, allowed, read as a diff, and resumed from its session", async (context) => {
  const { page, longhaul } = ui;
  const repo = await startGitServer();
  mkdirSync(join(repo.path, 'src'));
  writeFileSync(join(repo.path, 'src/retry.js'), RETRY);
  git(repo.path, ['add', '.']);
  git(repo.path, ['commit', '-qm', 'Add retries']);
  const fix = `sed -i 's/return delay/return Math.min(delay, 30_000)/' src/retry.js && git commit -qam 'Cap the retry delay'`;
  const model = await startScriptedModel([
    { shell: 'grep -rn -A3 backoff src' },
    { shell: `${fix} && note 'No jitter yet.'` },
    { text: ANSWER },
    { text: `Again: ${MARKUP} ![chart](/planted) [run](javascript:alert(1))` },
    { shell: 'git log -1 --format=%s | rev' },
    { text: 'Still here.' },
  ]);
  context.onTestFinished(() => (repo.stop(), model.stop()));
  const id = await longhaul.submit({
    ...model.fieldsFor('claude'),
    name: 'Cap the retry delay in the payments client',
    instructions: 'Failed payments are retried hours late. Find out why, fix it, and commit.',
    workspace: { repo: repo.url },
    tags: ['payments'],
  });
  await ui.open(`/tasks/${id}`);
  await ui.expectText('.callout', 'asks for permission', 'Math.min');
  await ui.expectText('.chat', 'Failed payments are retried', 'grep -rn');
  await ui.auditPage('task-permission');
  await ui.button('Allow').click();
  await ui.expectText('.lead', 'Completed');
  await ui.expectAll('.chat .markdown strong', ['30 seconds']);
  await page.locator('.tool summary').first().click();
  await ui.expectText('.chat', '100 * 2 ** attempt', 'Allowed by a person', 'Committed');
  const { tokens_used, session_id } = await longhaul.client.get(id);
  await ui.expectText(
    page.locator('.facts', { hasText: 'Duration' }),
    new RegExp(`Tokens\\s+${tokens_used}\\s+Cost\\s+\\$\\d`),
  );
  await ui.expectText('.sidebar nav', /Tasks\s+History/);
  await page.reload();
  await ui.expectText('.chat', 'Committed');
  await ui.auditPage('task-conversation');

  await ui.tab('Changes');
  await ui.expectAll('.diff-line:is(.added, .removed) span', ['  return delay;', '  return Math.min(delay, 30_000);']);
  await ui.auditPage('task-changes');
  expect((await ui.download('Download the patch')).text).toContain('diff --git a/src/retry.js');

  await ui.link('Open or resume').click();
  await ui.tab('Notes');
  await ui.expectText('.list', 'No jitter yet.');
  await ui.auditPage('session-notes');
  await ui.tab('Commits');
  await ui.expectText('table', 'Cap the retry delay');
  await ui.auditPage('session-commits');
  await ui.button('Resume').click();
  await ui.field('Prompt').fill('And the jitter?');
  await page.keyboard.press('Control+Enter');
  const resumed = await ui.idOnPage('tasks');
  await ui.expectText('.chat', `Again: ${MARKUP} chart run`);
  expect(await page.locator('.chat .markdown :is(img, a, b)').count()).toBe(0);
  expect(model.requests.at(-1).body).toContain('retried hours late');
  expect(await longhaul.client.wait(resumed)).toMatchObject({ session_id });
  await ui.open(`/history/${session_id}?tab=tasks`);
  await ui.expectAll('.row-link', ['Cap the retry delay in the payments client', 'And the jitter?']);

  await longhaul.client.delete(id);
  await ui.expectText('h1', 'And the jitter?');
  await ui.button('Resume').click();
  await ui.expectText('dialog', 'only a recap', "the session's files");
  const before = model.requests.length;
  const last = await longhaul.run({ session_id, instructions: 'Where were we?' });
  const sent = model.requests
    .slice(before)
    .map(({ body }) => body)
    .join();
  for (const deleted of ['retried hours late', 'Math.min', 'doubled without a limit'])
    expect(sent).not.toContain(deleted);
  for (const kept of ['And the jitter?', 'Again: ', 'yaled yrter eht paC']) expect(sent).toContain(kept);
  // The recap must not become this task's own text, or deleting the second task would leave it.
  expect(await longhaul.client.logs(last.task_id)).not.toContain('And the jitter?');
});

async function importSession(turns, options) {
  const { body } = await ui.longhaul.http('POST', '/api/v1/sessions/import', claudeHistory(turns, options));
  return body.session_id;
}

test('history is searched with every filter, kept in the URL; a session is tagged and summarised', async () => {
  const { page, longhaul } = ui;
  const [login, cache] = ['Why does the login test fail?', `Add a cache ${MARKUP}`];
  const read = { tool: 'Read', input: { file_path: 'src/auth/middleware.ts' }, output: 'export const guard = 1;' };
  const run = { tool: 'Bash', input: { command: 'npm test' }, output: 'Error: session not found', failed: true };
  const plan = {
    tool: 'TodoWrite',
    input: {
      todos: [
        { content: 'Read the guard', status: 'completed' },
        { content: 'Keep the cookie', status: 'in_progress' },
      ],
    },
    output: 'Saved',
  };
  const id = await importSession(
    [login, read, run, read, plan, { assistant: 'The **middleware** drops the cookie.' }],
    {
      stepSeconds: 120,
    },
  );
  const other = await importSession([cache, { assistant: 'Found the middleware.' }], { start: '2026-05-01T10:00:00Z' });
  await longhaul.http('PUT', `/api/v1/sessions/${other}/tags/speed`);

  await ui.open(`/history/${id}?tab=chat`);
  await ui.field('New tag').fill('auth/login');
  await page.keyboard.press('Enter');
  await ui.field('Colour of auth/login').fill('#e5484d');
  await ui.expectText('.chat', login, 'npm test', 'Failed', 'drops the cookie');
  await ui.auditPage('session-chat');
  await ui.tab('Activity');
  await ui.expectText('.ranking', /Read\s+2\s+Bash\s+1/);
  await ui.expectText('.timeline', 'npm test');
  await ui.auditPage('session-activity');
  await ui.tab('Tasks');
  await ui.expectText('.checklist', /Completed:\s+Read the guard\s+In progress:\s+Keep the cookie/);
  await ui.auditPage('session-tasks');

  await ui.tab('Summary');
  await ui.expectText('.markdown', 'Written by task');
  const first = await page.locator('.markdown p').innerText();
  await ui.button('Edit').click();
  await ui.field('Summary, in Markdown').fill('The cookie was *dropped*.');
  await ui.button('Save').click();
  await ui.expectAll('.markdown em', ['dropped']);
  await page.getByText("The summariser's version").click();
  await ui.button('Summarise again').click();
  await ui.expectText('details', new RegExp(`Written by task (?!${first.slice(-36)})`));
  await ui.expectAll('.markdown em', ['dropped']);
  await ui.auditPage('session-summary');
  expect((await longhaul.http('GET', `/api/v1/sessions/${id}`)).body.tags).toEqual([
    { name: 'auth/login', color: '#e5484d' },
  ]);

  const expectFound = (...names) => ui.expectAll('.row-link', names);
  await ui.link('History').click();
  await page.getByRole('searchbox').fill('not found');
  await expectFound(login);
  await ui.field('Match').selectOption('any');
  await ui.expectText('.list', login, cache);
  await ui.button('Date and duration').click();
  await ui.auditPage('history');
  for (const [label, value, name] of [
    ['Active from', '2026-04-01', cache],
    ['Active until', '2026-04-01', login],
    ['Longest, in seconds', '60', cache],
    ['Shortest, in seconds', '60', login],
  ]) {
    await ui.field(label).fill(value);
    await expectFound(name);
    await ui.field(label).fill('');
  }
  await page.getByRole('button', { name: 'speed' }).click();
  await expectFound(cache);
  await page.getByRole('button', { name: 'auth/login' }).click();
  await ui.expectText('main', 'No session matches');
  await ui.field('Tag mode').selectOption('or');
  await ui.field('Agent').selectOption('claude');
  await page.reload();
  await ui.expectText('.list', login, cache);
  expect(new URL(page.url()).search).toBe('?q=not+found&mode=any&tags=speed%2Cauth%2Flogin&tag_mode=or&agent=claude');
  await page.locator('.snippet', { hasText: 'session not found' }).click();
  await ui.expectText('.chat', 'Error: session not found');
  await ui.button('Remove the tag auth/login').click();
  await ui.field('Colour of auth/login').waitFor({ state: 'detached' });
});

test('an imported session promises no files, and a task that waits keeps a deleted one only until it ends', async (context) => {
  const { page, longhaul } = ui;
  const model = await startScriptedModel([{ text: 'Noted.' }, { shell: 'ask "Which gate?"' }, { text: 'Shut.' }]);
  context.onTestFinished(() => model.stop());
  const session_id = await importSession(['Mend the fence', { assistant: 'Mended.' }]);
  await ui.open(`/history/${session_id}`);
  await ui.button('Resume').click();
  await ui.expectText('dialog', 'none of the files');
  const first = await longhaul.run({ ...model.fieldsFor('claude'), session_id, instructions: 'The code is okapi.' });
  expect(model.requests[0].body).toContain('without its files');

  const waiting = await longhaul.submit({ session_id, instructions: 'Shut a gate.', auto_accept: true });
  await page.keyboard.press('Escape');
  await ui.expectText('.lead', 'Needs input');
  await ui.link('See its question').waitFor();
  await ui.auditPage('session-waiting');
  await ui.link('History').click();
  await ui.expectText(page.locator('.list li', { hasText: 'Mend the fence' }), 'Needs input');

  await longhaul.client.delete(first.task_id);
  const next = await longhaul.submit({ session_id, instructions: 'Anything else?' });
  await longhaul.client.reply(waiting, { text: 'The north one' });
  expect(await longhaul.client.wait(next)).toMatchObject({ status: 'completed' });
  const { body } = model.requests.at(-1);
  expect(body).not.toContain('okapi');
  for (const kept of ['Mended.', 'Shut a gate.', 'Anything else?']) expect(body).toContain(kept);
});

test('a long conversation has dates, whole tool calls on each page, and links that land on their turn', async () => {
  const { page } = ui;
  const calls = Array.from({ length: 110 }, (_, index) => ({
    tool: 'Bash',
    input: `step ${index}`,
    output: `out ${index}`,
  }));
  const id = await importSession(['Walk', ...calls], { start: '2026-06-01T00:00:00Z', stepSeconds: 3600 });
  await ui.open(`/history/${id}?tab=chat`);
  await ui.expectText('.chat', 'June 1, 2026', 'June 2, 2026');
  await page.locator('.tool summary').last().click();
  await ui.expectText(page.locator('.tool').last(), 'step 49', 'out 49');
  await ui.link('Next page').click();
  await ui.expectText(page.locator('.tool').first(), 'step 50');

  await ui.tab('Activity');
  await ui.link('step 90').click();
  await ui.expectText('.landing:focus', 'step 90', 'out 90');
  expect((await page.locator('.landing').boundingBox()).y).toBeGreaterThan(0);
  await ui.open('/history?q="out+70"');
  await page.locator('.snippet').click();
  await ui.expectText('.landing', 'step 70', 'out 70');
  await ui.link('Previous page').click();
  await ui.expectText(page.locator('.tool').last(), 'step 69');
});

test("a script's output is plain text, any tag works, and a finished program is not said to run", async () => {
  const { page, longhaul } = ui;
  const output = '2*3*4 in __init__.py';
  const [script, program] = await Promise.all([
    longhaul.run(`echo '${output}'`, { tags: ['..', 'a,b'] }),
    longhaul.run({ command: ['true'] }),
  ]);
  await ui.open(`/history/${script.session_id}?tab=chat`);
  await ui.expectText('.message.assistant', output);
  await ui.button('Remove the tag ..').click();
  await ui.field('Colour of ..').waitFor({ state: 'detached' });
  await ui.link('History').click();
  await page.getByRole('button', { name: 'a,b' }).click();
  await page.reload();
  await ui.expectAll('.row-link', [script.name]);

  await ui.open(`/history/${program.session_id}?tab=chat`);
  await ui.expectText('.empty', 'in the log of its task');
  expect(await ui.button('Resume').count()).toBe(0);
});

test("drafts outlast a reload, a summary's second editor is warned, and a read key gets no form", async () => {
  const { page, longhaul } = ui;
  const id = await importSession(['Paint the shed']);
  const path = `/api/v1/sessions/${id}/summary`;
  await ui.open(`/history/${id}?tab=summary`);
  await ui.button('Edit').click();
  await ui.field('Summary, in Markdown').fill('Mine');
  await ui.field('New tag').fill('half');
  await ui.button('Resume').click();
  await ui.field('Prompt').fill('Then the door');
  await page.keyboard.press('Escape');
  await ui.tab('Chat');
  await longhaul.http('PUT', path, { text: 'Theirs' });
  await page.goBack();
  await page.reload();
  await ui.button('Resume').click();
  const typed = ['Summary, in Markdown', 'New tag', 'Prompt'].map((label) => ui.field(label).inputValue());
  expect(await Promise.all(typed)).toEqual(['Mine', 'half', 'Then the door']);
  await page.keyboard.press('Escape');
  await ui.button('Save').click();
  await ui.expectText('form [role=alert]', 'Someone else changed this', 'Theirs');
  await ui.button('Save mine anyway').click();
  await ui.expectText('main', 'Edited by a person');
  expect((await longhaul.http('GET', path)).body.text).toBe('Mine');

  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'reader', role: 'read' })).body;
  const reader = await ui.newPage();
  await reader.addInitScript((saved) => localStorage.setItem('longhaul-key', saved), key);
  await reader.goto(`${longhaul.url}/ui/history/${id}?tab=summary`);
  await ui.expectText(reader.locator('main'), 'Mine');
  expect(await reader.locator('main :is(form, input, textarea)').count()).toBe(0);
  expect(await reader.getByRole('button', { name: /Edit|Resume|Summarise|Discard/ }).count()).toBe(0);
  await reader.context().close();
});

test("the summariser's error is shown on any tab, and it can be tried again", async () => {
  const { longhaul } = ui;
  await longhaul.put('agents', 'summariser', { command: ['false'] });
  await ui.open(`/history/${await importSession(['Sweep the yard'])}`);
  await ui.expectText('.callout', 'The summariser failed', 'ended as failed', 'See its task');
  await ui.auditPage('session-summary-failed');
  await longhaul.http('DELETE', '/api/v1/agents/summariser');
  await ui.button('Try again').click();
  await ui.expectText('.callout', 'The summary is held up', "'summariser'");
  await defineSummariser();
  await ui.tab('Summary');
  await ui.expectText('.markdown', 'Written by task');
  expect(await ui.button('Try again').count()).toBe(0);
});
