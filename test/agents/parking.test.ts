import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { replay } from '../support/replay.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack({
  LONGHAUL_PARK_AFTER_SECONDS: '1',
  LONGHAUL_MAX_CONCURRENT: '1',
  LONGHAUL_STOP_GRACE_SECONDS: '2',
});
const until = (id, fields) =>
  stack.longhaul.until(id, fields).catch(async (error) => {
    throw new Error(`${error.message}\n${await stack.longhaul.client.logs(id)}`);
  });
const reply = (id, input) => stack.longhaul.client.reply(id, input);
const get = (id) => stack.longhaul.client.get(id);
const inDataDir = (name) => join(stack.longhaul.dataDir, name);

afterEach(() => stack.longhaul.cancelAll());

/** The tool call with which Claude Code puts these questions, each with the options Red and 'Green, or blue'. */
function askUser(...questions) {
  const options = ['Red', 'Green, or blue'].map((label) => ({ label, description: `Paints it ${label}` }));
  const input = { questions: questions.map((question) => ({ question, header: 'Paint', options, multiSelect: true })) };
  return { tool: 'AskUserQuestion', input };
}

test.for(AGENTS)('%s is parked for a permission, which then holds for that call, once', async (agent, context) => {
  const [marks, setups] = [inDataDir(`${agent}-marks`), inDataDir(`${agent}-setups`)];
  const call = { shell: `mktemp ${marks}.XXXX` };
  const { id, model } = await stack.start(context, agent, [call, call, call, { text: 'Done.' }], {
    auto_accept: false,
    setup: `echo ran >> ${setups}`,
    retry: { maximum_attempts: 1 },
  });
  const marked = () => readdirSync(stack.longhaul.dataDir).filter((name) => name.startsWith(`${agent}-marks`));

  const { question } = await until(id, { status: 'running', needs_input: true, parked: true });
  expect(await stack.eventsOf(id, 'tool_call')).toMatchObject([{ call_id: question.call_id }]);
  expect(await stack.longhaul.run('echo free')).toMatchObject({ result_text: 'free\n' });
  expect(marked()).toEqual([]);
  await reply(id, { decision: 'allow' });

  await eventually(async () => expect(await stack.eventsOf(id, 'question')).toHaveLength(2), { timeout: 60_000 });
  expect(marked()).toHaveLength(1);
  expect(readFileSync(setups, 'utf8')).toBe('ran\nran\n');
  for (const words of ['Do the scripted thing.', 'The person allowed this call'])
    expect(model.requests[1].body.includes(words), words).toBe(true);
  await reply(id, { decision: 'deny' });

  const record = await stack.ended(id);
  expect(marked()).toHaveLength(1);
  expect(record).toMatchObject({ parked: false, warnings: [], tokens_used: model.requests.length * 120 });
  expect(record.attempts[0]).toMatchObject({ parked: true, reason: null });
});

test('a comment that waits for the next turn outlasts parking', async (context) => {
  const steps = [{ shell: 'touch one' }, { shell: 'touch two' }, { text: 'Done.' }];
  const { id, model } = await stack.start(context, 'copilot', steps, { auto_accept: false });
  await until(id, { needs_input: true });
  await reply(id, { decision: 'allow', text: 'Keep it empty.' });
  await until(id, { parked: true, question: { text: expect.stringContaining('touch two') } });
  await reply(id, { decision: 'deny' });
  await stack.ended(id);
  expect(model.requests.at(-1).body.includes('Keep it empty.')).toBe(true);
});

describe('claude', () => {
  test('is asked again if the attempt that had the permission is lost', async (context) => {
    const calls = inDataDir('calls');
    const call = { shell: `echo ran >> ${calls}; kill -9 $(cat ${calls}.runner); sleep 600` };
    const { id } = await stack.start(context, 'claude', [call, call, call], {
      auto_accept: false,
      setup: `echo $PPID > ${calls}.runner`,
      retry: { initial_interval: '1ms' },
    });
    await until(id, { parked: true });
    await reply(id, { decision: 'allow' });
    await until(id, { attempt: 3, needs_input: true });
    expect(readFileSync(calls, 'utf8')).toBe('ran\n');
  });

  test('is asked again for another call than the one that was allowed, and keeps its folder', async (context) => {
    const steps = [
      { shell: 'cd inner' },
      { shell: 'touch made' },
      { shell: 'touch made' },
      (body) => ({ shell: body.match(/cd '?\/[^&]+&& touch made/g).at(-1) }),
      { shell: 'ls made' },
      { text: 'Done.' },
    ];
    const { id } = await stack.start(context, 'claude', steps, { auto_accept: false, setup: 'mkdir -p inner' });
    await until(id, { parked: true });
    await reply(id, { decision: 'allow' });
    await until(id, { attempt: 2, question: { text: 'Allow Bash: touch made' } });
    await reply(id, { decision: 'deny' });
    await stack.ended(id);
    expect(await stack.eventsOf(id, 'question')).toHaveLength(2);
    expect((await stack.eventsOf(id, 'tool_result')).at(-1)).toMatchObject({ output: 'made', is_error: false });
  });

  test('gets all answers of one call, goes on ahead of later tasks, and holds up its session', async (context) => {
    const { longhaul } = stack;
    const ask = askUser('Which walls?', 'Which doors?');
    const { id, model } = await stack.start(context, 'claude', [ask, ask, { text: 'Painted.' }]);
    await until(id, { question: { text: 'Which walls?' } });
    await reply(id, { choices: ['Red', 'Green, or blue'] });
    const { session_id } = await until(id, { parked: true, question: { text: 'Which doors?' } });

    const [gate, next] = [inDataDir('gate'), await longhaul.submit({ session_id, instructions: 'Next.' })];
    const holder = await longhaul.submit(`until [ -e ${gate} ]; do sleep 0.1; done`);
    await until(holder, { status: 'running' });
    const later = await longhaul.submit('true');
    await reply(id, { choices: ['Red'] });
    await until(id, { status: 'queued', needs_input: false, message: 'Waiting for a free slot, next in line.' });
    await expect(reply(id, { text: 'Again.' })).rejects.toMatchObject({ code: 'input_not_expected' });
    writeFileSync(gate, '');

    const record = await stack.ended(id);
    for (const other of [next, later])
      expect((await stack.ended(other)).started_at >= record.completed_at, other).toBe(true);
    expect(await stack.eventsOf(id, 'question')).toHaveLength(2);
    const { output } = (await stack.eventsOf(id, 'tool_result')).at(-1);
    expect(output).toMatch(/walls\?"="Red, .{0,2}Green, or blue.*doors\?"="Red"/);
    expect(model.requests[1].body.includes('The person answered: Red')).toBe(true);
    const { body: timings } = await longhaul.http('GET', `/api/v1/tasks/${id}/timings`);
    expect(timings.phases.map(({ phase }) => phase).join()).toMatch(/agent.*parked,queue,.*agent/);
    await longhaul.closed(id);
    expect(await replay({ parked: await longhaul.workflow(id).fetchHistory() })).toEqual({ parked: 'ok' });
  });

  test('keeps its patch and leaves nothing behind while parked, and can be cancelled there', async (context) => {
    const { longhaul } = stack;
    const workspace = { repo: stack.repositoryWith({ 'a.txt': 'one\n' }) };
    const steps = [{ shell: 'echo two >> a.txt' }, { shell: 'ask "More?"' }, { text: 'Next done.' }];
    const { id } = await stack.start(context, 'claude', steps, { workspace });
    const { session_id } = await until(id, { parked: true, question: { text: 'More?' } });
    await eventually(() => expect(existsSync(inDataDir(`runs/longhaul-${id}-1`))).toBe(false));
    expect(await longhaul.client.queue()).toMatchObject({ running: 0, waiting: 0 });
    const next = await longhaul.submit({ session_id, instructions: 'Next.' });

    await longhaul.client.cancel(id);
    expect(await stack.ended(id, 'user_cancelled')).toMatchObject({
      cancelled_by: 'root',
      needs_input: false,
      workspace: { files_changed: 1 },
    });
    expect((await longhaul.http('GET', `/api/v1/tasks/${id}/patch`)).text).toContain('+two');
    expect(await longhaul.client.logs(id)).toContain('? More?');
    await stack.ended(next);
  });

  test('ends while parked once nobody has answered in time', async (context) => {
    const { id } = await stack.start(context, 'claude', [askUser('Which?')], { input_timeout_seconds: 6 });
    const record = await stack.ended(id, 'input_timeout');
    expect(record).toMatchObject({ status: 'timed_out', error: expect.stringContaining('within 6 s') });
    expect(record.attempts).toMatchObject([{ parked: true }]);
  });

  test.for([
    ['a command still runs', '(setsid sleep 600 >/dev/null 2>&1 &)', /A command still runs: `sleep 600`/],
    ['a checkpoint would lose files', 'mkdir ~/.notes', /does not keep HOME's own dot-files/],
  ])('keeps its slot if %s', async ([, shell, why], context) => {
    const { id } = await stack.start(context, 'claude', [{ shell }, askUser('Which?'), { text: 'Done.' }]);
    await stack.longhaul.untilLog(id, why);
    await reply(id, { text: 'Red' });
    expect(await stack.ended(id)).toMatchObject({ attempt: 1 });
  });
});

test('a script keeps its slot, its wait does not count towards its time-out, and each wait is bounded', async () => {
  const { longhaul } = stack;
  const id = await longhaul.submit('ask First; ask Second', { timeout_seconds: 3, input_timeout_seconds: 6 });
  await until(id, { question: { text: 'First' } });
  // The workflow reads the waits when the plain time-out would have passed.
  await eventually(async () =>
    expect(JSON.stringify(await longhaul.workflow(id).fetchHistory())).toMatch(/timerFired/),
  );
  expect(await get(id)).toMatchObject({ status: 'running', parked: false });
  await reply(id, { text: 'Yes' });
  expect(await stack.ended(id, 'input_timeout')).toMatchObject({ status: 'timed_out', attempt: 1 });
  expect(await stack.eventsOf(id, 'question')).toHaveLength(2);
});

describe('an offer to be parked', () => {
  async function startAsking(fields) {
    const agent = await attachToAgent(stack.longhaul, await stack.longhaul.submit(MOCK_AGENT, fields));
    await agent.ask('q1');
    return agent;
  }

  test('is refused once the answer has come, and the task runs on', async () => {
    const agent = await startAsking();
    await reply(agent.id, { text: 'Yes' });
    await expect(agent.offerToPark('q1')).rejects.toThrow(/409/);
    await agent.end();
    expect((await stack.ended(agent.id)).attempts).toMatchObject([{ parked: false }]);
  });

  test('keeps an answer that comes while the agent is being stopped for the next attempt', async () => {
    const script = 'trap "echo stopping" TERM; echo "token=$CALLBACK_TOKEN."; while :; do sleep 0.1; done';
    const agent = await startAsking({ command: ['sh', '-c', script] });
    await agent.offerToPark('q1');
    await stack.longhaul.untilLog(agent.id, /stopping/);
    await reply(agent.id, { text: 'Yes' });
    const record = await until(agent.id, { status: 'running', attempt: 2 });
    expect(record).toMatchObject({ needs_input: false, attempts: [{ parked: true }, { parked: false }] });
  });

  test('leaves the plain time-out running', async () => {
    const agent = await startAsking({ timeout_seconds: 5 });
    await agent.offerToPark('q1');
    const record = await stack.ended(agent.id, 'timeout');
    expect(record).toMatchObject({ error: expect.stringContaining('while it waited'), attempts: [{ parked: true }] });
  });

  test('gives way to a new attempt after a reset in Temporal', async () => {
    const { longhaul } = stack;
    const agent = await startAsking();
    await agent.offerToPark('q1');
    const { workflow_id: workflowId } = await until(agent.id, { parked: true });
    const { events } = await longhaul.workflow(agent.id).fetchHistory();
    await longhaul.temporal.workflowService.resetWorkflowExecution({
      namespace: longhaul.temporalNamespace,
      workflowExecution: { workflowId },
      workflowTaskFinishEventId: events.findLast((event) => event.workflowTaskCompletedEventAttributes).eventId,
      requestId: randomUUID(),
    });
    const record = await until(agent.id, { status: 'running', attempt: 2 });
    expect(record).toMatchObject({ needs_input: false, attempts: [{ parked: true }, { parked: false }] });
  });

  test('lets the queue drain, and an answer then outlasts a crash and waits for the resume', async () => {
    const { client, server } = stack.longhaul;
    const agent = await startAsking();
    await Promise.all([agent.offerToPark('q1'), agent.offerToPark('q1')]);
    await client.drainQueue();
    await reply(agent.id, { text: 'Yes' });
    await server.signal('SIGKILL');
    await server.start();
    await until(agent.id, { status: 'queued', attempt: 1, message: expect.stringContaining('paused') });
    await client.resumeQueue();
    await until(agent.id, { status: 'running', attempt: 2, needs_input: false });
  });
});
