import { execFileSync } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readDefinitions } from '../../src/apps/cli/definitions/read.js';
import { parseDefinition } from '../../src/features/registry/definitions.js';
import { skillMarkdown } from '../../src/runner/skills.js';
import { folderOf } from '../support/folder-of.js';

const MARKDOWN = '---\nname: review\ndescription: >-\n  Reviews\n  code\nlicense: MIT\n---\n\nRun it.\n';

const manyFiles = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, '']));

function issuesOf(files) {
  try {
    parseDefinition('skills', 'a', { instructions: 'x', files });
    return [];
  } catch (error) {
    return error.details.validationErrors;
  }
}

test.for([
  ...['../a', 'a/../../b', '/etc/a', 'C:/a', '~/a', 'a\\b', './a', 'a//b', 'a/', '', 'a\nb', 'n'.repeat(256)].map(
    (path) => [{ [path]: '' }, 'must be a relative path'],
  ),
  [{ 'skill.md': '' }, 'clashes with SKILL.md'],
  [{ 'SKILL.md/a': '' }, 'clashes with SKILL.md'],
  [{ 'a.txt': '', 'A.txt': '' }, "'A.txt' clashes with 'a.txt'"],
  [{ 'a/b/c': '', 'A/b': '' }, "'a/b/c' needs a folder where the file 'A/b' is"],
  [{ [`${'a/'.repeat(10)}b`]: '' }, 'at most 10 parts'],
  [{ [`${'é'.repeat(100)}/`.repeat(3) + 'a']: '' }, 'at most 500 bytes'],
  [manyFiles(501), 'at most 500 files'],
  [{ a: 'x'.repeat(2 ** 23), b: 'x' }, 'at most 8 MiB'],
  [{ a: { content: 'not base64!', encoding: 'base64' } }, 'files.a: is not valid base64'],
  [{ a: '\0' }, "give it with 'encoding: base64'"],
  [{ a: { size_bytes: 3 } }, "files.a: must be the file's text"],
  [['a'], "must map each file's path"],
])('bad files %# are refused with the cause', ([files, words]) => {
  expect(issuesOf(files)).toEqual([expect.stringContaining(words)]);
});

test('files at the limits, wrapped base64 and a nested SKILL.md are accepted', () => {
  const wrapped = { content: 'AAEC\r\nAw==\n', encoding: 'base64' };
  const files = { ...manyFiles(497), [`${'a/'.repeat(9)}b`]: 'x'.repeat(2 ** 23 - 4), wrapped, 'b/SKILL.md': '' };
  expect(issuesOf(files)).toEqual([]);
});

test.for([
  [MARKDOWN, MARKDOWN],
  [`\uFEFF${MARKDOWN.replaceAll('\n', '\r\n')}`, MARKDOWN],
  ['Be brief.', '---\nname: "a"\ndescription: "Be brief."\n---\n\nBe brief.'],
  ['---\nname: b\n---\ndescription: c', '---\ndescription: "description: c"\nname: b\n---\ndescription: c'],
  ['---\ndescription: c\n---\nGo', '---\nname: "a"\ndescription: c\n---\nGo'],
  ['---\nGo\n---\n', '---\nname: "a"\ndescription: "--- Go ---"\n---\n\n---\nGo\n---\n'],
])('SKILL.md %# has one front matter, with a name and a description', ([instructions, written]) => {
  expect(skillMarkdown({ slug: 'a', instructions })).toBe(written);
});

test('a folder is read whole, as Windows saved it', async () => {
  const root = folderOf({
    'SKILL.md': `\uFEFF${MARKDOWN.replaceAll('\n', '\r\n')}`,
    'bin/tool': Buffer.from([0xff, 0, 1]),
    'check.sh': '\uFEFF#!/bin/sh\r\ntrue\r\n',
    'data/a.csv': '\uFEFFa,b\r\n',
    '.git/config': '',
    '.DS_Store': '',
  });
  symlinkSync('data', join(root, 'alias'));
  const files = {
    'alias/a.csv': '\uFEFFa,b\r\n',
    'bin/tool': { content: '/wAB', encoding: 'base64', executable: true },
    'check.sh': '#!/bin/sh\ntrue\n',
    'data/a.csv': '\uFEFFa,b\r\n',
  };
  for (const path of [root, join(root, 'SKILL.md')])
    expect((await readDefinitions([path])).document).toEqual({
      skills: { review: { description: 'Reviews code', instructions: MARKDOWN, files } },
    });
});

test('a folder of skills yields each skill, named by its SKILL.md or else by its folder', async () => {
  const loose = '---\nname: My Skill\ndescription: Use when: asked\n---\nGo';
  const root = folderOf({
    'a/SKILL.md': MARKDOWN,
    'b/skill.md': 'Go',
    'c/SKILL.md': loose,
    'README.md': '',
    'package.json': '{"name": "skills"}',
  });
  expect((await readDefinitions([root])).document).toEqual({
    skills: {
      review: expect.anything(),
      b: { instructions: 'Go' },
      c: { instructions: loose, description: 'Use when: asked' },
    },
  });
});

test.for([
  ['skills: {a: {folder: nowhere}}', /nowhere: there is no such file/],
  ['skills: {a: {folder: .}}', /it has no SKILL.md/],
  ['skills: {a: {folder: all.yaml}}', /it is a file; name the folder/],
  ['skills: {a: {folder: blank}}', /SKILL.md: it is empty/],
  ['skills: {a: {folder: [a]}}', /skills.a.folder: must be a folder's path/],
  ['skills: [{slug: b, folder: a, instructions: x}]', /skills.b.folder: give either 'folder'/],
])('%s is refused', async ([yaml, words]) => {
  const root = folderOf({ 'all.yaml': yaml, 'a/SKILL.md': 'Go', 'blank/SKILL.md': '\n' });
  await expect(readDefinitions([join(root, 'all.yaml')])).rejects.toThrow(words);
});

test.for([
  ["outside the skill's folder", (path) => symlinkSync('../private', path)],
  ['links to a folder that holds it', (path) => symlinkSync('.', path)],
  ['there is no such file', (path) => symlinkSync('gone', path)],
  ['not a plain file', (path) => execFileSync('mkfifo', [path])],
  ['at most 8 MiB', (path) => writeFileSync(path, Buffer.alloc(2 ** 23 + 1))],
])('a folder is refused: %s', async ([words, prepare]) => {
  const root = folderOf({ 'a/SKILL.md': 'Go', private: '' });
  prepare(join(root, 'a/odd'));
  await expect(readDefinitions([join(root, 'a')])).rejects.toThrow(words);
});
