import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { readDefinitions, withFileName } from '../../src/apps/cli/definitions/read.js';
import { writeDefinitions } from '../../src/apps/cli/definitions/write.js';
import { folderOf } from '../support/folder-of.js';

afterEach(() => vi.unstubAllEnvs());

test('a folder is read at every depth, and each file once', async () => {
  const root = folderOf({
    'agents.yaml': 'agents: { a: { type: shell } }\n---\nagents: [{ slug: b, type: shell }]',
    'deep/er/configs.JSON': '{ "$schema": "x", "configs": { "c": { "content": 1 } } }',
    'named.yml': 'skills: { renamed: { folder: skills/named } }\nsecrets: { s: { value: { from_file: key.json } } }',
    'key.json': '{ "private_key": "k" }',
    'skills/named/SKILL.md': 'Named',
    'skills/found/SKILL.md': 'Found',
    'skills/found/data.yaml': 'agents: { inner: {} }',
    'skills/index.json': '[]',
    'task.yaml': 'agent: shell\nskills: [found]',
    'later.yaml': '# To do',
    '.github/ci.yaml': 'on: push',
    'node_modules/a/package.json': '{}',
    'README.md': '',
  });
  symlinkSync(root, join(root, 'deep/loop'));
  const { document, skipped } = await readDefinitions([root, join(root, 'agents.yaml')]);
  expect(Object.entries(document).map(([kind, section]) => [kind, ...Object.keys(section)])).toEqual([
    ['agents', 'a', 'b'],
    ['configs', 'c'],
    ['skills', 'renamed', 'found'],
    ['secrets', 's'],
  ]);
  expect(skipped.map((line) => line.replace(root, ''))).toEqual([
    'Skipped /later.yaml: it is empty.',
    'Skipped /skills/index.json: it has no definitions.',
    'Skipped /task.yaml: it is a task.',
  ]);
});

test('a misspelt section beside a skill is passed on to be refused', async () => {
  const root = folderOf({ 'a/SKILL.md': 'Go', 'b.yaml': 'trigers: { t: {} }', 'package.json': '{ "scripts": {} }' });
  expect(Object.keys((await readDefinitions([root])).document)).toEqual(['skills', 'trigers']);
});

test('a secret keeps each byte of its file or variable, and a URL loses its last line break', async () => {
  vi.stubEnv('TOKEN', ' a\nb ');
  const root = folderOf({
    'all.yaml': `
      secrets:
        file: { value: { from_file: key } }
        variable: { value: { from_env: TOKEN, or_stored: true } }
        kept: { value: { from_env: NOT_SET, or_stored: true } }
      webhooks: { ops: { url: { from_file: url } } }`,
    key: 'one\r\ntwo\n',
    url: 'https://hooks.example/a\n',
  });
  expect((await readDefinitions([root])).document).toEqual({
    secrets: {
      file: { value: 'one\r\ntwo\n' },
      variable: { value: ' a\nb ' },
      kept: { value: { from_env: 'NOT_SET', or_stored: true } },
    },
    webhooks: { ops: { url: 'https://hooks.example/a' } },
  });
});

const secret = (value) => `secrets: { s: { value: ${value} } }`;

test.for([
  [secret('{ from_env: NOT_SET }'), /b.yaml: secrets.s.value: the variable NOT_SET is not set/],
  [secret('{ from_env: toString }'), /the variable toString is not set/],
  [secret('{ from_env: EMPTY, or_stored: true }'), /the variable EMPTY is empty/],
  [secret('{ from_env: $TOKEN }'), /must be a variable's name, without '\$'/],
  [secret('{ from_file: gone }'), /b.yaml: secrets.s.value: .*gone: there is no such file/],
  [secret('{ from_file: blank }'), /blank: it is empty/],
  [secret('{ from_env: A, from_file: b }'), /must be text, \{ from_env/],
  ['secrets: { s: { from_env: A } }', /belongs in 'value'/],
  ['configs: { one: { content: 2 } }', /b.yaml: configs.one: is defined twice, here and in .*a.yaml/],
  ['tiers: { t: {} }\n---\ntiers: { t: {} }', /b.yaml: tiers.t: is defined twice; /],
  ['agents: [a]', /b.yaml: agents: must map names/],
  ['- a', /b.yaml: each document must have sections/],
  ['schedules: { a: {} }', /belong in 'triggers'/],
  ['triggers:\n  a:\n    cron: */5 * * * *', /put quotes around a cron expression/],
  ['agents: {', /b.yaml: not valid YAML/],
])('%s is refused', async ([yaml, words]) => {
  vi.stubEnv('EMPTY', '');
  const root = folderOf({ 'a.yaml': 'configs: { one: { content: 1 } }', 'b.yaml': yaml, blank: '\n' });
  await expect(readDefinitions([root])).rejects.toThrow(words);
});

test("the server's issues get the name of their file", async () => {
  const root = folderOf({
    'a.yaml': 'tiers: { v1: {} }',
    'b.yaml': 'tiers: { v1.2: {} }',
    'c.yaml': 'agent: { a: {} }',
  });
  const definitions = await readDefinitions([root]);
  const issues = ['tiers.v1.ports: x', 'tiers.v1.2.ports: x', "(root): unknown field 'agent'", '(root): x'];
  expect(issues.map((issue) => withFileName(issue, definitions).replace(`${root}/`, '').split(':')[0])).toEqual([
    'a.yaml',
    'b.yaml',
    'c.yaml',
    '(root)',
  ]);
});

test('an exported skill reads back the same, from a folder where one can hold it', async () => {
  const skills = {
    plain: {
      instructions: 'Go',
      description: 'Mine',
      files: { 'a/b.sh': '#!/bin/sh\n', tool: { content: '/wAB', encoding: 'base64', executable: true } },
    },
    windows: { instructions: 'Go\r\non' },
    undescribed: { instructions: '---\ndescription: Its own\n---\nGo' },
    ignored: { instructions: 'Go', files: { '.DS_Store': 'x' } },
    blank: { instructions: '' },
  };
  const root = folderOf({ 'README.md': 'Ours' });
  await writeDefinitions(root, { skills, tiers: { t: {} } }, { schemaUrl: 'x' });
  expect(readFileSync(join(root, 'skills/plain/a/b.sh'), 'utf8')).toBe('#!/bin/sh\n');
  expect((await readDefinitions([root])).document).toEqual({ skills, tiers: { t: {} } });

  const later = { configs: { c: { content: 1 } } };
  await expect(writeDefinitions(root, later, { schemaUrl: 'x' })).rejects.toThrow(/already has skills.yaml.*--force/);
  await writeDefinitions(root, later, { schemaUrl: 'x', force: true });
  expect((await readDefinitions([root])).document).toEqual(later);
  expect(readFileSync(join(root, 'README.md'), 'utf8')).toBe('Ours');
});
