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

beforeAll(() => {
  const post = `fetch(process.env.CALLBACK_URL.replace(/callback\\/?$/, 'result'), {
    method: 'POST',
    headers: { authorization: 'Bearer ' + process.env.CALLBACK_TOKEN },
    body: JSON.stringify({ result_text: '## Outcome\\nWritten by task ' + process.env.TASK_ID }),
  })`;
  return ui.longhaul.put('agents', 'summariser', { command: [process.execPath, '-e', post] }).then(() => undefined);
});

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
