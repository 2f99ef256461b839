// What every form shares. Each test tries several forms, since a page can bypass a shared part.
import { expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { MARKUP, useDashboard } from './dashboard.js';

const ui = useDashboard();

const valueOf = (label) => ui.field(label).inputValue();
const issueOf = (label) => ui.page.locator('.field', { has: ui.field(label) }).locator('.field-issue');
const list = async (kind) => (await ui.longhaul.http('GET', `/api/v1/${kind}`)).body[kind];

/** The API gets the next POST to this path, and the page does not get its answer. */
const loseNextAnswer = (path) =>
  ui.page.route(
    (url) => url.pathname === `/api/v1${path}`,
    async function lose(route) {
      if (route.request().method() !== 'POST' || lose.isDone) return route.fallback();
      lose.isDone = true;
      await route.fetch();
      await route.abort();
    },
  );

test('a draft outlasts Back, a reload and Escape, until it is sent or discarded', async () => {
  const { page } = ui;
  await ui.open('/tasks');
  await ui.expectText('h1', 'Tasks');
  await page.keyboard.press('n');
  await ui.field('Instructions').fill('echo one\necho two');
  await page.getByText('More options').click();
  await ui.field('Name').fill(MARKUP);
  await page.goBack();
  await ui.expectText('h1', 'Tasks');
  await page.goForward();
  await page.reload();
  expect(await valueOf('Instructions')).toBe('echo one\necho two');
  // What would be sent is not folded away.
  await ui.field('Name').waitFor({ state: 'visible' });
  await ui.auditPage('draft-restored');
  await ui.button('Start task').click();
  expect(await ui.longhaul.client.wait(await ui.idOnPage('tasks'))).toMatchObject({
    name: MARKUP,
    result_text: 'one\ntwo\n',
  });
  await ui.open('/tasks/new');
  expect(await valueOf('Instructions')).toBe('');

  await ui.open('/tasks?status=active');
  await ui.button('Pause the queue').click();
  await ui.field('Reason').fill('Half a thought');
  await page.keyboard.press('Escape');
  await ui.button('Pause the queue').click();
  expect(await valueOf('Reason')).toBe('Half a thought');
  await ui.button('Discard draft').click();
  await eventually(async () => expect(await valueOf('Reason')).toBe(''));
});

test("an error stands beside its field, in the form's words", async () => {
  await ui.open('/tasks/new');
  await ui.field('Instructions').fill('true');
  await ui.page.getByText('More options').click();
  await ui.field('Priority').fill('9');
  await ui.field('Push to the branch').fill('two words');
  await ui.page.getByText('More options').click();
  await ui.button('Start task').click();
  await ui.expectText(issueOf('Priority'), 'Priority must be at most 5.');
  await ui.expectText(issueOf('Push to the branch'), /^Push to the branch must /);
  expect(await ui.page.locator('form').innerText()).not.toMatch(/Invalid|push_branch/);
  await ui.auditPage('field-errors');
  await ui.page.reload();
  await ui.button('Discard draft').click();
});

test('Start task and Create trigger, pressed again after a lost answer, make nothing twice', async () => {
  await ui.open('/tasks/new');
  await loseNextAnswer('/tasks');
  await ui.field('Instructions').fill('echo only once');
  await ui.button('Start task').click();
  await ui.expectText('form [role=alert]', 'cannot be reached');
  await ui.page.reload();
  await ui.button('Start task').click();
  const id = await ui.idOnPage('tasks');
  const started = (await list('tasks')).filter(({ name }) => name === 'echo only once');
  expect(started.map(({ task_id }) => task_id)).toEqual([id]);

  await ui.open('/triggers/new');
  await loseNextAnswer('/triggers');
  await ui.field('Prompt').fill('true');
  await ui.button('Create trigger').click();
  await ui.expectText('form [role=alert]', 'cannot be reached');
  await ui.button('Create trigger').click();
  const triggerId = await ui.idOnPage('triggers');
  expect((await list('triggers')).map(({ trigger_id }) => trigger_id)).toEqual([triggerId]);
});

test("a script's output is no Markdown", async () => {
  const { task_id, session_id } = await ui.longhaul.run(String.raw`printf '2*3*4 __init__%s \033[1mbold\033[0m\n' .py`);
  await ui.open(`/tasks/${task_id}?tab=conversation`);
  await ui.expectText('.message.assistant', '2*3*4 __init__.py bold');
  await ui.open(`/history/${session_id}`);
  await ui.expectText('.message.assistant', '2*3*4 __init__.py bold');
  expect(await ui.page.locator('.message :is(em, strong)').count()).toBe(0);
});

test('a permission shows its one call, and a question its descriptions and several choices', async () => {
  const { longhaul, page } = ui;
  const agent = await attachToAgent(longhaul, await longhaul.submit(MOCK_AGENT));
  const callOf = (call_id, command) => ({ type: 'tool_call', call_id, name: 'Bash', input: { command } });
  const ask = (question) => agent.emit({ type: 'question', options: [], ...question });
  await agent.emit(callOf('a', 'ls harmless'), callOf('b', 'rm -r asked'), callOf('c', 'ls other'));
  await ask({ question_id: 'q1', kind: 'permission', text: 'Allow Bash', call_id: 'b' });
  await ui.open(`/tasks/${agent.id}`);
  await ui.expectAll('.callout .tool .verbatim', ['command: rm -r asked']);
  await agent.emit({ type: 'answer', question_id: 'q1', by: 'nobody', decision: 'deny' });

  const options = { options: ['EU, west', 'US', 'Asia'], descriptions: ['Near the users', MARKUP, ''] };
  await ask({ question_id: 'q2', kind: 'question', text: 'Where?', multi_select: true, ...options });
  await ui.expectText('.options', 'Near the users', MARKUP);
  await ui.button('Send answer').click();
  await ui.expectText(issueOf('Your answer'), 'Choose an option');
  await ui.field('EU, west').check();
  await ui.field('Asia').check();
  await ui.auditPage('question-options');
  const [answer] = await Promise.all([page.waitForResponse(/\/input$/), ui.button('Send answer').click()]);
  expect(answer.request().postDataJSON()).toEqual({ question_id: 'q2', choices: ['EU, west', 'Asia'] });
  await agent.end();
});

test('a read key is shown no form, at any address', async () => {
  const { longhaul } = ui;
  const create = async (path, body) => (await longhaul.http('POST', `/api/v1/${path}`, body)).body;
  const { key } = await create('keys', { name: 'reader', role: 'read' });
  const { webhook_id } = await create('webhooks', { name: 'Hook', url: 'http://127.0.0.1:9/', enabled: false });
  const { trigger_id } = await create('triggers', { agent: 'shell', prompt: 'true', cron: '0 9 1 1 *' });
  const asking = await longhaul.submit('ask Which?');
  const { session_id } = await longhaul.until(asking, { needs_input: true });
  await longhaul.put('secrets', 'token', { value: 'hidden' });
  const registries = ['agents', 'skills', 'configs', 'secrets', 'services'];
  const addresses = [
    ...['tasks', 'triggers', 'webhooks', 'history', ...registries].flatMap((name) => [name, `${name}/new`]),
    ...registries.map((name) => `${name}?new=1`),
    'agents/shell',
    'secrets/token',
    'tasks?status=active',
    `tasks/${asking}?tab=conversation`,
    `triggers/${trigger_id}`,
    `triggers/new?session_id=${session_id}`,
    `webhooks/${webhook_id}`,
    `history/${session_id}`,
    `history/${session_id}?tab=summary`,
  ];

  const page = await ui.newPage();
  await page.goto(`${longhaul.url}/ui`);
  await page.getByLabel('API key').fill(key);
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
  const withForms = [];
  for (const address of addresses) {
    await page.goto(`${longhaul.url}/ui/${address}`);
    await page.locator('main h1, main [role=alert]').first().waitFor();
    await eventually(async () => expect(await page.locator('.loading').count()).toBe(0), { interval: 50 });
    if ((await page.locator('form').count()) > 0) withForms.push(address);
  }
  expect(withForms).toEqual([]);
  await page.context().close();
});
