import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { claudeHistory } from '../../support/history-files.js';
import { call } from './registries.js';

const MAKE_FILES = `
  mkdir -p ~/notes/deep ~/bin
  echo axolotl > ~/notes/deep/'naïve plan.txt'
  cp ~/task_files/bytes.bin ~/notes/copy.bin
  printf '#!/bin/sh\\necho tool ran\\n' > ~/bin/tool; chmod +x ~/bin/tool
  ln -s notes/deep ~/shortcut`;

const SHOW_FILES = `
  cat ~/shortcut/'naïve plan.txt'; cksum < ~/notes/copy.bin; ~/bin/tool; readlink ~/shortcut`;

const MAKE_COMMITS = `
  echo one > one.txt; echo doomed > doomed.txt; git add .; git commit -qm 'Add two files'
  cp ~/notes/copy.bin logo.bin; git add .; git commit -qm 'Add a logo'
  echo changed >> README.md; rm doomed.txt; mkdir src; echo untracked > src/new.txt`;

const SHOW_REPOSITORY = `
  git log --format='%H %s'; git status --porcelain; cat README.md one.txt src/new.txt; cksum < logo.bin`;

const HAND_IN = `
  note 'Remember the axolotl' >/dev/null
  finish --complete-task --message 'All there' ~/notes/copy.bin --output plan="$HOME/notes/deep/naïve plan.txt" >/dev/null`;

export async function completed(longhaul, request, fields = {}) {
  const record = await longhaul.run(request, fields);
  expect(record.reason, `${record.error}\n${await longhaul.client.logs(record.task_id)}`).toBe('agent_done');
  return record;
}

/** Each session's first task ends by running `show`, so a resume that runs it must print the same. */
export async function storeShellSessions(longhaul, { gitServer, repository }, fileId) {
  async function store(workspace = undefined) {
    const show = workspace ? SHOW_FILES + SHOW_REPOSITORY : SHOW_FILES;
    const script = `set -e ${MAKE_FILES} ${workspace ? MAKE_COMMITS : ''} ${HAND_IN} ${show}`;
    return { show, first: await completed(longhaul, script, { workspace, input_file_ids: [fileId] }) };
  }
  const [home, clone, path, pushed] = await Promise.all([
    store(),
    store({ repo: gitServer.url }),
    store({ repo: repository }),
    store({ repo: gitServer.url, push_branch: 'released-work' }),
  ]);
  await call(longhaul, 'PUT', `/sessions/${home.first.session_id}/tags/kept`, { color: '#1d4ed8' });
  await call(longhaul, 'PUT', `/sessions/${home.first.session_id}/summary`, { text: '# Written by hand' });
  return { home, clone, path, pushed };
}

export async function storeClaudeSession(longhaul, { startModel }) {
  const model = await startModel([{ shell: 'echo quokka > animal.txt' }, { text: 'The marsupial is noted.' }]);
  return completed(longhaul, { ...model.fieldsFor('claude'), instructions: 'Note an animal.', auto_accept: true });
}

export async function storeImportedSession(longhaul) {
  const turns = [
    'Where do pangolins live?',
    { tool: 'Bash', input: { command: 'ls' }, output: 'atlas.txt' },
    { assistant: 'In Asia and Africa.' },
  ];
  const history = claudeHistory(turns, { id: randomUUID() });
  return (await call(longhaul, 'POST', '/sessions/import', Buffer.from(history))).session_id;
}
