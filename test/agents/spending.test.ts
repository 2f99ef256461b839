import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { START_SUB_AGENT, withSubAgent } from './scripted-model.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack({ LONGHAUL_CHECKPOINT_SECONDS: '1' });
/** Claude Code's price for 100 tokens in and 20 out. */
const [MODEL, PRICE] = ['claude-sonnet-4-5', 0.0006];
const costOf = (responses) => expect.closeTo(responses * PRICE, 8);

test.for(AGENTS)('one 429 does not end a task of %s, nor repeat its work', async (agent, context) => {
  const steps = [{ shell: 'echo once >> log; cat log' }, { status: 429 }, { text: 'Done.' }];
  const { id, model } = await stack.start(context, agent, steps, { instructions: 'Count the herons.' });
  expect(await stack.ended(id)).toMatchObject({ result_text: 'Done.', tokens_used: 240, attempts: [{}] });
  const [refused, repeated] = model.requests.slice(1).map(({ body }) => body.match(/Count the herons|echo once/g));
  expect(repeated).toEqual(refused);
  expect(await stack.eventsOf(id, 'notice')).toContainEqual(
    expect.objectContaining({ text: expect.stringMatching(/429|trying again/) }),
  );
});

test.for(['claude', 'gemini', 'codex'])('max_tokens stops a running sub-agent of %s', async (agent, context) => {
  const sub = [{ shell: 'echo 1' }, { shell: 'echo 2' }, { shell: 'echo 3' }, { shell: 'echo 4' }, { hang: true }];
  const steps = withSubAgent([START_SUB_AGENT[agent], { hang: true }], sub);
  const { id } = await stack.start(context, agent, steps, { instructions: 'LEAD', max_tokens: 500 });
  expect((await stack.ended(id, 'budget_exceeded')).tokens_used).toBe(600);
});

test("gemini's side calls are counted", async (context) => {
  const steps = [{ tool: 'google_web_search', input: { query: 'herons' } }, { text: 'Done.' }];
  const { id } = await stack.start(context, 'gemini', steps);
  expect((await stack.ended(id)).tokens_used).toBe(360);
});

test.for(['gemini', 'codex', 'copilot'])('a cancelled task of %s has its tokens', async (agent, context) => {
  const { id, model } = await stack.start(context, agent, [{ shell: 'true' }, { hang: true }]);
  await eventually(() => expect(model.requests).toHaveLength(2));
  await stack.longhaul.client.cancel(id);
  expect((await stack.ended(id, 'user_cancelled')).tokens_used).toBe(120);
});

describe("claude's cost", () => {
  const start = (context, steps, fields) => stack.start(context, 'claude', steps, { model: MODEL, ...fields });
  const resume = async ({ session_id }) =>
    stack.ended(await stack.longhaul.submit({ session_id, instructions: 'Go on.' }));

  test('includes a partial response after a cancel, and is not counted again on a resume', async (context) => {
    const totals = async () => (await stack.longhaul.http('GET', '/api/v1/overview?range=1h')).body.totals;
    const before = (await totals()).cost_usd ?? 0;
    const { id } = await start(context, [
      { shell: 'true' },
      { text: ['Half\n', 'way'], hangAfter: 3 },
      { text: 'Done.' },
    ]);
    await stack.longhaul.untilLog(id, /Half/);
    await stack.longhaul.client.cancel(id);
    const record = await stack.ended(id, 'user_cancelled');
    // The second answer had got as far as 100 tokens in and 1 out.
    const cost = PRICE + 0.000_315;
    expect(record).toMatchObject({ cost_usd: expect.closeTo(cost, 8), tokens_used: 221 });
    expect(await resume(record)).toMatchObject({ cost_usd: costOf(1), tokens_used: 120 });
    expect((await totals()).cost_usd - before).toBeCloseTo(cost + PRICE, 8);
  });

  test.for([
    ['timeout', { hang: true }, { timeout_seconds: 10 }],
    ['stalled', { hang: true }, { stall_timeout_seconds: 5 }],
    ['budget_exceeded', { hang: true }, { max_tokens: 200 }],
    ['agent_failed', { status: 400 }, {}],
  ])('is known when it ends as %s', async ([reason, last, fields], context) => {
    const { id } = await start(context, [{ shell: 'true' }, { shell: 'true' }, last], fields);
    expect(await stack.ended(id, reason)).toMatchObject({ cost_usd: costOf(2), tokens_used: 240 });
  });

  test("survives a runner killed during a sub-agent's command, and is not counted twice", async (context) => {
    const steps = withSubAgent([START_SUB_AGENT.claude, { text: 'Done.' }], [{ shell: 'sleep 600' }]);
    const { id } = await start(context, steps, { instructions: 'LEAD' });
    await stack.longhaul.until(id, { cost_usd: costOf(2) });
    const run = join(stack.longhaul.dataDir, `runs/longhaul-${id}-1`);
    const { pid } = JSON.parse(readFileSync(join(run, 'supervisor.json'), 'utf8'));
    const [runner] = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ');
    process.kill(pid, 'SIGKILL');
    process.kill(Number(runner), 'SIGKILL');
    expect(await stack.ended(id)).toMatchObject({ cost_usd: costOf(3), tokens_used: 360, attempts: [{}, {}] });
  });
});
