// Configuration that users already have for their CLI: .mcp.json entries and a repository's slash commands.
import { describe, expect, test } from 'vitest';
import { freePort } from '../support/ports.js';
import { startMcpServer } from './mcp-http-server.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack();

const LOOKUP = {
  claude: (server) => `mcp__${server}__lookup`,
  gemini: (server) => `mcp_${server}_lookup`,
  codex: (server) => `mcp__${server}.lookup`,
  copilot: (server) => `${server}-lookup`,
};

test.for(AGENTS)('%s uses MCP servers as an .mcp.json has them, and names those that fail', async (agent, context) => {
  const remote = await startMcpServer();
  context.onTestFinished(() => remote.stop());
  const mcp_servers = {
    'acme.local': {
      type: 'stdio',
      command: '${NODE:-node}',
      args: ['${SCRIPT:-mcp-server.mjs}', '/dev/null'],
      cwd: import.meta.dirname,
      env: { GIVEN: '${EMPTY:-by-default}${SIGNS}' },
      description: 'Local',
      autoApprove: ['lookup'],
      timeout: 60_000,
    },
    web: { type: 'streamable-http', url: '${REMOTE}/mcp', headers: { 'X-Given': 'by-${env:WAY}' }, disabled: false },
    older: { type: 'sse', url: `\${UNSET:-${remote.url}}/sse`, headers: { 'X-Given': 'by-sse' } },
    off: { command: 'no-such-program', disabled: true },
    missing: { command: 'no-such-program' },
    quitter: { command: 'true' },
    unreachable: { type: 'http', url: `http://127.0.0.1:${await freePort()}/mcp` },
    locked: { type: 'http', url: `${remote.url}/locked` },
    nowhere: { url: '${NO_HOST}/mcp' },
  };
  const calls = ['acme_local', 'web', 'older'].map((server) => ({ tool: LOOKUP[agent](server), input: {} }));
  const env = { REMOTE: remote.url, WAY: 'http$word$HOME', SIGNS: '$word$HOME', EMPTY: '' };
  const { id, model } = await stack.start(context, agent, [...calls, { text: 'Done.' }], { mcp_servers, env });

  const { warnings } = await stack.ended(id);
  expect(warnings.toSorted((a, b) => (a < b ? -1 : 1))).toEqual(
    [
      "'locked' did not start",
      "'missing' did not start",
      "'nowhere' is left out",
      "'nowhere' uses ${NO_HOST}, which is not set",
      "'quitter' did not start",
      "'unreachable' did not start",
    ].map((words) => expect.stringContaining(words)),
  );
  const found = new Set(model.requests.at(-1).body.match(/found by-[\w$]+/g));
  expect([...found]).toEqual(['found by-default$word$HOME', 'found by-http$word$HOME', 'found by-sse']);
});

describe('a slash command', () => {
  const skill = '---\nname: polish\ndescription: Polishes\n---\nPOLISHSTEPS\n';
  const files = {
    '.claude/commands/tidy.md':
      '---\ndescription: Tidy\ndisable-model-invocation: true\n---\nTIDYSTEPS for <$ARGUMENTS>\n',
    '.claude/commands/git/sum.md': '---\ndescription: Sum up\n---\nSUMSTEPS !`cat notes.txt`\n',
    '.claude/commands/broken.md': '---\ndescription: Fails\n---\n!`cat no-such-file`\n',
    '.claude/skills/polish/SKILL.md': skill,
    '.agents/skills/polish/SKILL.md': skill,
    '.gemini/commands/tidy.toml': '\uFEFFdescription = "Tidy"\r\nprompt = """\r\nTIDYSTEPS for <{{args}}>"""\r\n',
    '.gemini/commands/git/sum.toml': "prompt = 'SUMSTEPS @{notes.txt} !{echo said {{args}}} !{exit 3} @{docs}'",
    '.gemini/commands/broken.toml': 'prompt = "@{no-such-file}"',
    'notes.txt': 'NOTED',
    'docs/a.md': 'DOCUMENTED',
  };
  const start = (context, agent, instructions, fields) =>
    stack.start(context, agent, [{ text: 'Done.' }], {
      instructions,
      workspace: { repo: stack.repositoryWith(files) },
      ...fields,
    });
  // Gemini escapes angle brackets in its JSON.
  const sent = ({ requests }) => JSON.stringify(JSON.parse(requests.at(-1).body));

  test.for([
    ['claude', ['/tidy parser', 'TIDYSTEPS for <parser>'], ['/polish lens', 'POLISHSTEPS']],
    ['gemini', ['/tidy parser', 'TIDYSTEPS for <parser>'], ['/polish lens', 'POLISHSTEPS']],
    ['codex', ['/polish lens', '$polish lens'], ['/polish mirror', '$polish mirror']],
    ['copilot', ['/tidy parser', 'TIDYSTEPS'], ['/polish lens', 'POLISHSTEPS']],
  ])('of %s expands, with a context and on a resume', async ([agent, first, second], context) => {
    const { id, model } = await start(context, agent, first[0], { context: 'BACKGROUND' });
    const { session_id } = await stack.ended(id);
    for (const words of [first[1], 'BACKGROUND']) expect(sent(model).includes(words), words).toBe(true);
    expect(sent(model).includes('POLISHSTEPS')).toBe(agent === 'codex');
    await stack.ended(await stack.longhaul.submit({ session_id, instructions: second[0] }));
    for (const words of [second[1], 'POLISHSTEPS']) expect(sent(model).includes(words), words).toBe(true);
  });

  test.for([
    ['claude', ['SUMSTEPS NOTED']],
    ['gemini', ["SUMSTEPS NOTED said it's $(no) @{command}", 'exited with code 3', 'DOCUMENTED']],
  ])('of %s may be in a folder, and run a command', async ([agent, expected], context) => {
    const { id, model } = await start(context, agent, "/git:sum it's $(no) @{command}");
    await stack.ended(id);
    for (const words of expected) expect(sent(model).includes(words), words).toBe(true);
  });

  test.for(['claude', 'gemini'])('of %s that cannot be expanded fails the task', async (agent, context) => {
    const { id } = await start(context, agent, '/broken');
    expect((await stack.ended(id, 'agent_failed')).error).toMatch(/broken[^]*no-such-file/);
  });

  test('in the output of a verify command is not expanded', async (context) => {
    const verify = { command: 'test -e seen || { touch seen; echo /tidy parser; exit 1; }' };
    const { id, model } = await start(context, 'claude', '/polish lens', { verify });
    await stack.ended(id);
    expect(sent(model).includes('/tidy parser')).toBe(true);
    expect(sent(model).match(/TIDYSTEPS|POLISHSTEPS/g)).toEqual(['POLISHSTEPS']);
  });

  test.for([
    ['claude', '/etc/hosts is wrong'],
    ['claude', '/clear the cache'],
    ['claude', '!important: mind the gap'],
    ['gemini', '/memory is leaking'],
    ['gemini', '$help is unset'],
    ['codex', '/compact the table'],
    ['copilot', '/model the data'],
  ])('is not assumed by %s in the prompt "%s"', async ([agent, instructions], context) => {
    const { id, model } = await start(context, agent, instructions);
    expect((await stack.ended(id)).result_text).toBe('Done.');
    expect(sent(model).includes(instructions)).toBe(true);
  });
});
