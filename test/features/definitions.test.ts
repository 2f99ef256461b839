import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseExact } from '../../src/lib/exact-json.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { eventually } from '../support/eventually.js';
import { folderOf } from '../support/folder-of.js';
import { runCli } from '../support/longhaul-process.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

let longhaul, emptyServer;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
  emptyServer = await startOnSharedTemporal();
});
afterAll(() => Promise.all([longhaul?.stop(), emptyServer?.stop()]));

const HOOK_URL = 'http://localhost:9/hunter2';
const YEARLY = { cron: '0 0 1 1 *', agent: 'shell', prompt: 'true' };

const cli = (args, { env = {}, input = '', server = longhaul } = {}) =>
  runCli(args, { LONGHAUL_URL: server.url, LONGHAUL_API_KEY: server.apiKey, ...env }, input);
const get = (path) => longhaul.http('GET', `/api/v1/${path}`);
const outcomesOf = ({ changes }) =>
  Object.fromEntries(changes.map(({ kind, slug, outcome }) => [`${kind}/${slug}`, outcome]));

async function apply(document, query = '') {
  const { status, body, text } = await longhaul.http('POST', `/api/v1/apply${query}`, document);
  expect(status, text).toBe(200);
  return body;
}

async function applyFiles(args, options = {}) {
  const { code, stdout, stderr } = await cli(['apply', '--json', ...args], options);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function schemaIssues(name, document) {
  const { body } = await longhaul.http('GET', `/schemas/${name}.json`, undefined, { token: null });
  const ajv = new Ajv({ allowUnionTypes: true });
  return ajv.validate(body, document) ? '' : ajv.errorsText();
}

test('files, folders and standard input are stored together or not at all', async () => {
  const root = folderOf({
    'team/agents.yaml': 'agents: { joined: { type: shell, skills: [joined, absent] } }',
    'team/joined/SKILL.md': 'Go',
    'other.json': '{ "configs": { "joined": { "content": "x" } } }',
    'bad.yaml': 'triggers: { bad: { cron: never, agent: joined, prompt: x } }',
  });
  const args = ['apply', '-f', join(root, 'team'), '-f', join(root, 'other.json'), '-f', '-'];
  const input = 'tiers: { joined: {} }';
  const refused = await cli([...args, '-f', join(root, 'bad.yaml')], { input });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/bad\.yaml: triggers\.bad\.cron: /) });
  expect((await get('agents/joined')).status).toBe(404);

  const { stdout, stderr } = await cli(args, { input });
  expect(stdout.match(/^\w+(?=\/joined +created +version 1$)/gm)).toEqual(['agents', 'skills', 'configs', 'tiers']);
  expect(stderr).toMatch(/^warning: agents.joined.skills: .*'absent'[^\n]*\n$/);
});

test('applying twice makes no second schedule, trigger or webhook, and shows new secrets once', async () => {
  const input = JSON.stringify({
    agents: { nightly: { type: 'shell' } },
    triggers: { nightly: { ...YEARLY, agent: 'nightly' }, deploy: { agent: 'shell', prompt: 'true', reusable: true } },
    webhooks: { ops: { url: { from_env: 'HOOK' }, enabled: false } },
  });
  const options = { input, env: { HOOK: HOOK_URL } };
  const first = await cli(['apply', '-f', '-'], options);
  expect(first.stdout, first.stderr).toMatch(
    /fire URL of triggers\/deploy.*\/fire\/[^]*secret of webhooks\/ops.*whsec_/,
  );
  const second = await cli(['apply', '-f', '-'], options);
  expect(second.stdout.match(/ unchanged /g)).toHaveLength(4);
  expect(second.stdout).not.toMatch(/whsec_|\/fire\//);

  const [{ id }] = (await apply({ triggers: { nightly: { ...YEARLY, cron: '0 0 1 7 *' } } })).changes;
  expect((await triggersOf(longhaul).list('')).filter(({ slug }) => slug === 'nightly')).toMatchObject([
    { trigger_id: id },
  ]);
  await eventually(async () => {
    const { info } = await longhaul.temporal.schedule.getHandle(`trigger-${id}`).describe();
    expect(info.nextActionTimes[0].getUTCMonth()).toBe(6);
  });
});

test('a dry run shows a diff without secrets, and stores nothing', async () => {
  await apply({ configs: { tried: { content: 'one\ntwo\n' } }, secrets: { tried: { value: 'hunter1' } } });
  const before = (await get('export')).text;
  const input = JSON.stringify({
    configs: { tried: { content: 'one\nthree\n' } },
    secrets: { tried: { value: 'hunter2' }, added: { value: 'hunter2' } },
    triggers: {
      tried: { cron: YEARLY.cron, task: { agent: 'shell', instructions: 'true', webhook_url: HOOK_URL } },
      url: { agent: 'shell', prompt: 'true' },
    },
    webhooks: { tried: { url: HOOK_URL } },
  });
  const { stdout, stderr } = await cli(['apply', '--dry-run', '-f', '-'], { input });
  expect(stdout, stderr).toContain('   one\n-  two\n+  three\n');
  expect(stdout).toContain('+++ applied/secrets/tried\n(A secret value changes.)');
  expect(stdout).toMatch(/^webhooks\/tried +created$/m);
  expect(stdout + stderr).not.toMatch(/hunter|whsec_|\/fire\//);
  expect((await get('export')).text).toBe(before);
  expect((await get('secrets/tried')).body.version).toBe(1);
});

test('numbers in definitions and task files are stored as they were typed', async () => {
  const root = folderOf({
    'a.yaml':
      'configs: { version: { content: 3.10 }, zip: { content: 007 } }\nagents: { exact: { type: shell, resources: { cpu: 0.50 } } }',
    'b.json': '{ "configs": { "id": { "content": [1234567890123456789, 1e3] } } }',
    'task.yaml':
      'agent: exact\ninstructions: cat configs/version*\nconfigs: [version]\nmetadata: { id: 1234567890123456789 }',
  });
  await applyFiles(['-f', root]);
  expect((await get('configs/version')).text).toContain('"content":3.10');
  expect((await get('configs/zip')).body.content).toBe('007');
  expect((await get('configs/id')).text).toContain('"content":[1234567890123456789,1e3]');
  const task = JSON.parse((await cli(['run', '--json', '-f', join(root, 'task.yaml')])).stdout);
  expect(task.result_text).toBe('3.10');
  expect((await get(`tasks/${task.task_id}`)).text).toContain('"id":1234567890123456789');
});

describe('pruning', () => {
  const configs = (...slugs) => Object.fromEntries(slugs.map((slug) => [slug, { content: slug }]));

  test('deletes only what its own set stored and nobody has changed', async () => {
    await longhaul.put('configs', 'by-hand', { content: 'x' });
    await apply({ configs: configs('theirs', 'shared') }, '?set=theirs');
    const { changes } = await apply(
      {
        configs: configs('stays', 'goes', 'shared', 'remade'),
        tiers: { basic: {} },
        triggers: { goes: YEARLY },
        webhooks: { goes: { url: HOOK_URL, enabled: false } },
      },
      '?set=ours',
    );
    const schedule = { trigger_id: changes.find(({ kind }) => kind === 'triggers').id };
    expect((await triggersOf(longhaul).call('POST', `/${schedule.trigger_id}/pause`)).status).toBe(200);
    await longhaul.http('DELETE', '/api/v1/configs/remade');
    await longhaul.put('configs', 'remade', { content: 'remade' });

    const document = { configs: configs('stays') };
    const preview = await apply(document, '/dry-run?set=ours&prune=true');
    const pruned = await apply(document, '?set=ours&prune=true');
    expect(outcomesOf(pruned)).toEqual({
      'configs/stays': 'unchanged',
      'configs/goes': 'deleted',
      'triggers/goes': 'deleted',
      'webhooks/goes': 'deleted',
    });
    expect(outcomesOf(preview)).toEqual(outcomesOf(pruned));
    expect(pruned.warnings).toEqual([
      expect.stringMatching(/^configs.remade: .*changed outside the set/),
      expect.stringMatching(/^configs.shared: .*the set 'theirs' has it too/),
    ]);
    const left = (await get('export')).body;
    expect(Object.keys(left.configs)).toEqual(expect.arrayContaining(['by-hand', 'theirs', 'shared', 'remade']));
    expect([left.configs.goes, left.webhooks?.goes]).toEqual([undefined, undefined]);
    expect((await triggersOf(longhaul).get(schedule.trigger_id)).status).toBe('cancelled');
    expect((await get('export?set=ours')).body).toEqual(document);
  });

  test('needs a set', async () => {
    const input = JSON.stringify({ configs: configs('unset') });
    expect((await cli(['apply', '-f', '-', '--prune'], { input })).stderr).toContain('--prune needs --set');
    const { body } = await longhaul.http('POST', '/api/v1/apply?prune=true', input);
    expect(body.validation_errors).toEqual(["prune: needs 'set'"]);
  });

  test('is refused for a folder whose files are all skipped', async () => {
    const root = folderOf({ 'task.yaml': 'agent: shell', 'empty.yaml': '' });
    const { code, stderr } = await cli(['apply', '-f', root, '--set', 'mistaken', '--prune']);
    expect([code === 0, stderr]).toEqual([false, expect.stringContaining('Every file was skipped')]);
  });

  test('names the users of what it would delete, and needs a yes', async () => {
    const user = { type: 'shell', configs: ['needed'] };
    await apply({ configs: configs('needed'), agents: { 'goes-too': user } }, '?set=used');
    await longhaul.put('agents', 'outsider', user);
    const [args, input] = [['-f', '-', '--set', 'used', '--prune'], JSON.stringify({ configs: configs('fresh') })];
    const refused = await cli(['apply', ...args], { input });
    expect(refused.code).toBe(1);
    expect(refused.stderr).toMatch(/add --yes.\n +configs.needed: is used by the agent 'outsider'\n$/);
    expect([(await get('configs/needed')).status, (await get('configs/fresh')).status]).toEqual([200, 404]);
    const forced = await applyFiles([...args, '--yes'], { input });
    expect(outcomesOf(forced)).toMatchObject({ 'configs/needed': 'deleted', 'agents/goes-too': 'deleted' });
    expect(forced.warnings).toEqual(["configs.needed: is used by the agent 'outsider'"]);
  });
});

test('an export changes nothing when it is applied, and rebuilds an empty server', async () => {
  const files = { 'run.sh': '#!/bin/sh\n', 'logo.gif': { content: '/wAB', encoding: 'base64' } };
  await apply({
    agents: { shell: { type: 'shell', description: 'Ours' } },
    skills: { filed: { instructions: 'Go', files } },
    secrets: {
      'a.b': { value: 'hunter2' },
      'a-b': { value: 'hunter3' },
      ref: { secret_key_ref: { name: 'a', key: 'b' } },
    },
    services: { cache: { ports: [{ container_port: 6379 }] } },
    triggers: { told: { cron: YEARLY.cron, task: { agent: 'shell', instructions: 'true', webhook_url: HOOK_URL } } },
  });
  await longhaul.put('configs', 'exact', '{ "content": [3.10, "007", 1234567890123456789] }');
  await triggersOf(longhaul).create({ ...YEARLY, name: 'Made by hand' });
  await longhaul.http('POST', '/api/v1/webhooks', { name: 'Made by hand', url: HOOK_URL, enabled: false });

  const root = folderOf({});
  const [{ stdout: yaml }] = await Promise.all([cli(['export']), cli(['export', '-o', root])]);
  expect(yaml).not.toContain('hunter');
  expect(yaml).toContain('- 3.10\n      - "007"\n      - 1234567890123456789\n');
  expect(await schemaIssues('definitions', parse(yaml))).toBe('');
  for (const name of readdirSync(root).filter((each) => each.endsWith('.yaml')))
    expect(await schemaIssues('definitions', parse(readFileSync(join(root, name), 'utf8'))), name).toBe('');
  expect(readFileSync(join(root, 'skills/filed/logo.gif'))).toEqual(Buffer.from([0xff, 0, 1]));
  for (const result of [await applyFiles(['-f', '-'], { input: yaml }), await applyFiles(['-f', root])])
    expect(new Set(Object.values(outcomesOf(result)))).toEqual(new Set(['unchanged']));

  const withoutValues = await cli(['apply', '-f', root], { server: emptyServer });
  expect(withoutValues.stderr).toMatch(/secrets\.yaml: secrets\.a\.b\.value: .*variable LONGHAUL_SECRETS_A_B_2$/m);
  const env = Object.fromEntries(yaml.match(/(?<=from_env: )\w+/g).map((name) => [name, HOOK_URL]));
  await applyFiles(['-f', root], { server: emptyServer, env });
  const exportOf = async (server) => parseExact((await server.http('GET', '/api/v1/export')).text);
  expect(await exportOf(emptyServer)).toEqual(await exportOf(longhaul));
});

test('the schemas accept the examples, and refuse mistakes', async () => {
  const example = (path) => parse(readFileSync(packageFile(`examples/${path}`), 'utf8'));
  expect(await schemaIssues('definitions', example('hello/definitions.yaml'))).toBe('');
  for (const path of ['hello/task.yaml', 'coding-agent/task.yaml'])
    expect(await schemaIssues('task', example(path))).toBe('');
  expect(await schemaIssues('definitions', { agents: [{ slug: 'a', type: 'shell' }], tiers: null })).toBe('');
  expect(await schemaIssues('definitions', { agents: { a: { type: 'shel' } } })).toContain('agents/a/type');
  expect(await schemaIssues('task', { agent: 'shell', instrutions: 'x' })).toContain('additional properties');
});
