import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { AGENTS, useStack } from './stack.js';

const stack = useStack();

const FILES = {
  'SKILL.md': '\uFEFF---\r\nname: survey\r\ndescription: Counts the puffins\r\n---\r\nRun scripts/count.\r\n',
  'scripts/count': 'od -An -tx1 "$(dirname "$0")/../assets/birds.bin"\n',
  'assets/birds.bin': Buffer.from([0xff, 0, 0x0d, 0x0a]),
  'references/sites.md': 'They nest on Skomer.\n',
};

/** Each CLI's own tool for reading a file, which is confined to the folders that the CLI was given. */
const READ = {
  claude: (path) => ({ tool: 'Read', input: { file_path: path } }),
  gemini: (path) => ({ tool: 'read_file', input: { file_path: path } }),
  codex: (path) => ({ shell: `cat ${path}` }),
  copilot: (path) => ({ tool: 'view', input: { path } }),
};

const folderIn = (body) => /other files are in (\S+\/survey)/.exec(body)?.[1] ?? 'no-folder-was-named';

beforeAll(async () => {
  const folder = join(stack.longhaul.dataDir, 'survey');
  for (const [path, content] of Object.entries(FILES)) {
    mkdirSync(join(folder, path, '..'), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: path.startsWith('scripts/') ? 0o755 : 0o644 });
  }
  expect(await stack.longhaul.cli(['apply', '-f', folder])).toMatchObject({ code: 0, stderr: '' });
});

test.for(AGENTS)("%s lists a folder's skill, reads its reference and runs its script", async (agent, context) => {
  const steps = [
    (body) => READ[agent](`${folderIn(body)}/references/sites.md`),
    (body) => ({ shell: `${folderIn(body)}/scripts/count` }),
    { text: 'Counted.' },
  ];
  const { id, model } = await stack.start(context, agent, steps, { skills: ['survey'] });
  await stack.ended(id);
  const results = (await stack.longhaul.client.events(id)).filter(({ type }) => type === 'tool_result');
  expect(results).toMatchObject([{ is_error: false }, { output: expect.stringContaining('ff 00 0d 0a') }]);
  expect(model.requests[1].body.includes('They nest on Skomer.')).toBe(true);
  // Without Longhaul's guidance, what remains is the CLI's own list of skills. Codex lists only their paths.
  const listed = model.requests[0].body.replace(/Use the skill 'survey'.*?Run scripts\/count/, '');
  expect(listed.includes(agent === 'codex' ? 'survey/SKILL.md' : 'Counts the puffins')).toBe(true);
});

test("a script finds a skill's files", async () => {
  const id = await stack.longhaul.submit('cd ~/.agents/skills/survey; scripts/count; test ! -x references/sites.md', {
    skills: ['survey'],
  });
  expect((await stack.ended(id)).result_text.trim()).toBe('ff 00 0d 0a');
});
