import { describe, expect, test } from 'vitest';
import { createRepository } from './git-server.js';
import { START_SUB_AGENT, withSubAgent } from './scripted-model.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack();
const patchOf = async (id) => (await stack.longhaul.http('GET', `/api/v1/tasks/${id}/patch`)).text;
const inRepository = () => ({ workspace: { repo: createRepository() } });

function namesIn(tools = [], prefix = '') {
  return tools.flatMap((tool) => {
    if (tool.functionDeclarations) return namesIn(tool.functionDeclarations);
    if (tool.tools) return namesIn(tool.tools, `${tool.name}.`);
    // Codex's newer models call most tools from a script, and find them in the description of `exec`.
    const nested = tool.name === 'exec' ? [...tool.description.matchAll(/^### `(\w+)`/gm)].map(([, name]) => name) : [];
    return [prefix + ((tool.function ?? tool).name ?? tool.type), ...nested];
  });
}

function offeredIn(body) {
  const { tools, input = [] } = JSON.parse(body);
  const added = input.filter(({ type }) => type === 'additional_tools').flatMap((item) => item.tools);
  // Claude Code only names the tools that the model can load with ToolSearch.
  const deferred =
    /deferred tools are now available via ToolSearch.*?:((?:\\n\w+)+)/.exec(body)?.[1].split('\\n') ?? [];
  return [...new Set([...namesIn(tools), ...namesIn(added), ...deferred.filter(Boolean)])].toSorted((a, b) =>
    a < b ? -1 : 1,
  );
}

// Review any new tool before adding it here. If it relies on a later turn, support it or disable it
// (docs/reference/agent-clis.md).
const CLAUDE = `Agent AskUserQuestion Bash DeferredToolPlaceholder Edit ExitPlanMode NotebookEdit Read Skill TaskCreate
  TaskGet TaskList TaskUpdate ToolSearch WebFetch WebSearch Write`;
const GEMINI = `activate_skill glob google_web_search grep_search invoke_agent list_background_processes list_directory
  read_background_output read_file replace run_shell_command update_topic web_fetch write_file`;
const COPILOT = `bash create edit glob grep list_agents list_bash read_agent read_bash sql stop_bash task view
  write_agent`;
const CODEX = `apply_patch clock__curr_time collaboration.followup_task collaboration.interrupt_agent
  collaboration.list_agents collaboration.send_message collaboration.spawn_agent collaboration.wait_agent exec_command
  functions.exec functions.list_agent_models functions.send_message_to_user_async functions.wait
  list_mcp_resource_templates list_mcp_resources read_mcp_resource update_plan view_image write_stdin`;
const CODEX_CUSTOM = `exec_command list_agent_models multi_agent_v1.close_agent multi_agent_v1.resume_agent
  multi_agent_v1.send_input multi_agent_v1.spawn_agent multi_agent_v1.wait_agent update_plan view_image web_search
  write_stdin`;

test.for([
  { agent: 'claude', model: undefined, auto_accept: true, tools: CLAUDE },
  { agent: 'claude', model: 'claude-sonnet-4-5', auto_accept: false, tools: CLAUDE },
  { agent: 'gemini', model: undefined, auto_accept: true, tools: GEMINI },
  { agent: 'gemini', model: 'gemini-2.5-pro', auto_accept: false, tools: `${GEMINI} write_todos` },
  { agent: 'codex', model: undefined, auto_accept: true, tools: CODEX },
  { agent: 'codex', model: 'scripted', auto_accept: false, tools: CODEX_CUSTOM },
  { agent: 'copilot', model: 'gpt-4.1', auto_accept: true, tools: COPILOT },
  { agent: 'copilot', model: 'claude-sonnet-4.5', auto_accept: false, tools: COPILOT },
])('$agent with the model $model offers only known tools, and the record names its model', async (row, context) => {
  const { agent, tools, ...fields } = row;
  const { id, model } = await stack.start(context, agent, [{ text: 'Done.' }], fields);
  const record = await stack.ended(id);
  const { body, url } = model.requests[0];
  expect(record).toMatchObject({ model: JSON.parse(body).model ?? /models\/(.*):/.exec(url)[1], warnings: [] });
  expect(offeredIn(body)).toEqual(tools.split(/\s+/));
});

describe('the task waits for', () => {
  const WORK = 'sleep 2; echo late > part.txt';
  const waitsFor = (result) => (body) => ({ text: body.includes(result) ? 'All done.' : 'Waiting.' });
  const answer = { gemini: { tool: 'complete_task', input: { result: { response: 'part-written' } } } };
  const spawn = {
    tool: 'collaboration.spawn_agent',
    input: { message: 'Do it.', task_name: 'part', fork_turns: 'none' },
  };

  test.for([
    ...AGENTS.map((agent) => ({ agent, start: START_SUB_AGENT[agent], fields: {} })),
    { agent: 'codex', start: spawn, fields: { model: undefined } },
    { agent: 'claude', start: START_SUB_AGENT.claude, fields: { env: { CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '0' } } },
  ])('a sub-agent of $agent, with $fields', async ({ agent, start, fields }, context) => {
    const steps = withSubAgent(
      [start, waitsFor('part-written')],
      [{ shell: WORK }, answer[agent] ?? { text: 'part-written' }],
    );
    const { id, model } = await stack.start(context, agent, steps, {
      instructions: 'LEAD',
      ...inRepository(),
      ...fields,
    });
    const record = await stack.ended(id);
    expect(record).toMatchObject({ result_text: 'All done.', warnings: [], tokens_used: model.requests.length * 120 });
    expect(await patchOf(id)).toContain('+late');
  });

  test.for([
    ['gemini', 'run_shell_command', { command: WORK, is_background: true }],
    ['codex', 'exec_command', { cmd: WORK, yield_time_ms: 250 }],
    ['copilot', 'bash', { command: WORK, description: 'Work', mode: 'async' }],
  ])('a background command of %s', async ([agent, tool, input], context) => {
    const { id } = await stack.start(context, agent, [{ tool, input }, { text: 'Waiting.' }], inRepository());
    expect((await stack.ended(id)).warnings).toEqual([]);
    expect(await patchOf(id)).toContain('+late');
  });
});

test('claude is refused a background command, and a sub-agent in another worktree', async (context) => {
  const steps = [
    { tool: 'Bash', input: { command: 'sleep 600', run_in_background: true } },
    { tool: 'Agent', input: { ...START_SUB_AGENT.claude.input, isolation: 'worktree' } },
    { text: 'Done.' },
  ];
  const { id } = await stack.start(context, 'claude', steps, inRepository());
  expect((await stack.ended(id)).warnings).toEqual([]);
  expect(await stack.eventsOf(id, 'tool_result')).toMatchObject([{ is_error: true }, { is_error: true }]);
});

test.for(AGENTS)('a process that %s leaves running is named in a warning', async (agent, context) => {
  const steps = [{ shell: 'setsid sleep 4711 >/dev/null 2>&1 </dev/null & sleep 0.5' }, { text: 'Done.' }];
  const { id } = await stack.start(context, agent, steps);
  expect((await stack.ended(id)).warnings).toEqual([expect.stringMatching(/still ran.*: `sleep 4711`\.$/)]);
});

describe('the checklist', () => {
  const lastChecklist = async (id) => (await stack.eventsOf(id, 'checklist')).at(-1)?.items;
  const create = (subject) => ({ tool: 'TaskCreate', input: { subject, description: 'Details' } });
  const update = (taskId, input) => ({ tool: 'TaskUpdate', input: { taskId, ...input } });

  test("follows claude's tasks, through a resume", async (context) => {
    const { id } = await stack.start(context, 'claude', [
      ...['Read', 'Write', 'Drop'].map(create),
      update('1', { status: 'completed' }),
      update('2', { status: 'in_progress', subject: 'Write well' }),
      update('3', { status: 'deleted' }),
      update('9', { status: 'completed' }),
      { text: 'Later.' },
      create('Ship'),
      update('2', { status: 'completed' }),
      update('4', { status: 'in_progress' }),
      { text: 'Done.' },
    ]);
    const { session_id } = await stack.ended(id);
    expect(await lastChecklist(id)).toEqual([
      { text: 'Read', status: 'completed' },
      { text: 'Write well', status: 'in_progress' },
    ]);
    const second = await stack.ended(await stack.longhaul.submit({ session_id, instructions: 'Go on.' }));
    expect(await lastChecklist(second.task_id)).toEqual([
      { text: 'Read', status: 'completed' },
      { text: 'Write well', status: 'completed' },
      { text: 'Ship', status: 'in_progress' },
    ]);
  });

  const todos = (key, more = []) =>
    [['Read', 'completed'], ['Write', 'in_progress'], ['Ship', 'pending'], ...more].map(([text, status]) => ({
      [key]: text,
      status,
    }));
  const sql = (query) => ({ tool: 'sql', input: { description: 'To-dos', query } });

  test.for([
    ['gemini', [{ tool: 'write_todos', input: { todos: todos('description', [['Drop', 'cancelled']]) } }]],
    ['codex', [{ tool: 'update_plan', input: { plan: todos('step') } }]],
    [
      'copilot',
      [
        sql("INSERT INTO todos (id, title) VALUES ('r', 'Read'), ('d', 'Drop'), ('w', 'Write'), ('s', 'Ship')"),
        sql("UPDATE todos SET status = CASE id WHEN 'r' THEN 'done' WHEN 'w' THEN 'in_progress' ELSE 'blocked' END"),
        sql("DELETE FROM todos WHERE id = 'd'"),
      ],
    ],
  ])("follows %s's own tool", async ([agent, steps], context) => {
    const { id } = await stack.start(context, agent, [steps, { text: 'Done.' }].flat());
    await stack.ended(id);
    expect(await lastChecklist(id)).toEqual(todos('text'));
  });

  test("reads copilot's to-dos when they fill many pages of its database", async (context) => {
    const rows = "SELECT i, 'Stép ' || i, hex(zeroblob(i * 90)), 'done' FROM n";
    const query = `INSERT INTO todos (id, title, description, status) WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 80) ${rows}`;
    const { id } = await stack.start(context, 'copilot', [sql(query), { text: 'Done.' }]);
    await stack.ended(id);
    expect(await lastChecklist(id)).toEqual(
      Array.from({ length: 80 }, (_, index) => ({ text: `Stép ${index + 1}`, status: 'completed' })),
    );
  });
});
