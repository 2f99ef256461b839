import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startGitServer } from './git-server.js';
import { FAKE_KEY } from './scripted-model.js';
import { AGENTS, useStack } from './stack.js';

const stack = useStack();
const SECRET = 'hush-hush-4711';

describe.each(AGENTS)('%s', (agent) => {
  test('edits a repository, calls finish, and is resumed with its conversation and its work', async (context) => {
    const { longhaul } = stack;
    const repo = await startGitServer();
    context.onTestFinished(() => repo.stop());
    const listed = join(longhaul.dataDir, `mcp-${agent}`);
    await longhaul.put('skills', 'tidy', { instructions: 'Keep the marmots tidy.' });
    await longhaul.put('configs', 'colours', { content: { shade: 'ultramarine' } });
    await longhaul.put('secrets', 'hush', { value: SECRET });
    await longhaul.put('agents', `my-${agent}`, { type: agent, system_prompt: 'You are a lighthouse keeper.' });
    const edit =
      'echo edited >> README.md && git commit -qam Edit && echo draft > draft.txt && echo "a $HUSH b" | tee ../report.txt';
    const { id, model } = await stack.start(
      context,
      agent,
      [
        { shell: `${edit} && finish --complete-task --message "All in" --output report=../report.txt` },
        { text: ['First answer, hush-', 'hush-4711.'] },
        { shell: 'git log -1 --format=%s; git status --short; wc -c < ../report.txt' },
        { text: 'Second answer: a TypeError: none.' },
      ],
      {
        agent: `my-${agent}`,
        instructions: '/polish the lens',
        workspace: { repo: repo.url },
        skills: ['tidy'],
        configs: ['colours'],
        secrets: ['hush'],
        mcp_servers: {
          docs: {
            command: process.execPath,
            args: [join(import.meta.dirname, 'mcp-server.mjs'), listed],
            env: { GIVEN: '${HUSH}' },
          },
        },
      },
    );

    const record = await stack.ended(id);
    expect(record).toMatchObject({
      result_text: 'First answer, **************.',
      result_metadata: { complete: true, message: 'All in' },
      tokens_used: 240,
      cost_usd: agent === 'claude' ? expect.any(Number) : null,
      needs_input: false,
    });
    for (const words of ['/polish the lens', 'lighthouse keeper', 'marmots', 'tidy', 'ultramarine', '--complete-task'])
      expect(model.requests[0].body.includes(words), words).toBe(true);
    expect(JSON.stringify(model.requests[0].headers)).toContain(FAKE_KEY);
    expect(readFileSync(listed, 'utf8')).toContain(SECRET);
    expect((await longhaul.http('GET', `/api/v1/tasks/${id}/files/report`)).text).toBe(`a ${SECRET} b\n`);
    const patched = repo.patched((await longhaul.http('GET', `/api/v1/tasks/${id}/patch`)).text);
    expect(['README.md', 'draft.txt'].map((name) => readFileSync(join(patched, name), 'utf8'))).toEqual([
      'hello\nedited\n',
      'draft\n',
    ]);

    const events = await longhaul.client.events(id);
    const types = events
      .map(({ type }) => type)
      .filter((type, index, all) => !['usage', 'notice'].includes(type) && type !== all[index - 1]);
    expect([...new Set(types)]).toEqual([
      'message',
      'model',
      'tool_call',
      'tool_result',
      'text_delta',
      'workspace',
      'commit',
      'result',
    ]);
    expect(events.flatMap((event) => (event.type === 'text_delta' ? event.text : [])).join('')).toBe(
      record.result_text,
    );
    const log = await longhaul.client.logs(id);
    expect(log).toMatch(/^→ .*echo edited[^]*^ {4}a \*{14} b[^]*^First answer/m);
    const stored = join(longhaul.dataDir, 'objects/sessions', record.session_id);
    const objects = readdirSync(stored).map((name) => readFileSync(join(stored, name, 'content'), 'latin1'));
    expect(objects.filter((text) => text.includes('polish the lens'))).toHaveLength(1);
    for (const text of [log, JSON.stringify(events), ...objects]) expect(text.includes(SECRET)).toBe(false);

    const second = await stack.ended(
      await longhaul.submit({ session_id: record.session_id, instructions: 'And now?' }),
    );
    expect(second).toMatchObject({
      result_text: 'Second answer: a TypeError: none.',
      session_id: record.session_id,
      tokens_used: 240,
      cost_usd: record.cost_usd,
    });
    for (const words of ['polish the lens', 'First answer', 'And now?'])
      expect(model.requests[2].body.includes(words), words).toBe(true);
    const results = (await longhaul.client.events(second.task_id)).filter(({ type }) => type === 'tool_result');
    expect(results).toMatchObject([{ output: expect.stringMatching(/Edit\s+\?\? draft.txt\s+19/) }]);
  });

  test('fails, and says why, when the model refuses the key', async (context) => {
    const { id } = await stack.start(context, agent, [{ status: 401 }]);
    expect((await stack.ended(id, 'agent_failed')).error).toMatch(/401|key is not valid/);
  });
});
