import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { startEmbedded } from '../support/embedded.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { removeFolder } from '../support/remove-folder.js';
import { clientCaller, createProject, env, expectSuccess, expectToCompile } from './outside-project.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startEmbedded();
});
afterAll(() => longhaul?.stop());

describe('the package longhaul-client', () => {
  const root = tempFolder();
  const project = join(root, 'project');
  beforeAll(async () => {
    const pack = ['run', '--silent', 'pack:client', '--', '--pack-destination', root];
    await createProject(project, join(root, (await expectSuccess(packageFile('.'), 'npm', pack)).trim()));
  });
  afterAll(() => removeFolder(root));

  function run(code, settings) {
    writeFileSync(join(project, 'main.js'), `import { Longhaul } from 'longhaul-client';\n${code}`);
    return expectSuccess(project, 'node', ['main.js'], { LONGHAUL_API_KEY: longhaul.apiKey, ...settings });
  }

  test('takes under 2 MB, and installs no other package', async () => {
    expect(readdirSync(join(project, 'node_modules')).sort()).toEqual(['.package-lock.json', 'longhaul-client']);
    const kibibytes = parseInt(await expectSuccess(project, 'du', ['-sk', 'node_modules']));
    expect(kibibytes * 1024).toBeLessThan(2_000_000);
  });

  test.for([
    ["the DOM's types", []],
    ["Node's types", ['--lib', 'es2023', '--types', 'node', '--typeRoots', packageFile('node_modules/@types')]],
  ])('passes a strict type check with %s', async ([, flags]) => {
    await expectToCompile(project, clientCaller('longhaul-client'), flags);
  });

  test('uploads a file and runs a task', async () => {
    const code = `
      const longhaul = new Longhaul();
      const input_file_ids = [await longhaul.upload('package.json')];
      const { task_id } = await longhaul.submit({ agent: 'shell', instructions: 'echo light', input_file_ids });
      console.log((await longhaul.wait(task_id)).status, await longhaul.logs(task_id));`;
    expect(await run(code, { LONGHAUL_URL: longhaul.url })).toBe('completed light\n\n');
  });

  test('goes through a proxy', async () => {
    const proxy = await startLoopbackServer(async ({ url, headers }) => {
      const token = headers.authorization.replace('Bearer ', '');
      const { status, text } = await longhaul.http('GET', new URL(url).pathname, undefined, { token });
      return [status, {}, text];
    });
    onTestFinished(() => proxy.stop());
    const settings = { LONGHAUL_URL: 'http://longhaul.test', http_proxy: proxy.url, no_proxy: 'other.test' };
    expect(await run("console.log((await new Longhaul().call('getViewer')).role);", settings)).toBe('admin\n');
    expect(proxy.requests.map(({ url }) => url)).toEqual(['http://longhaul.test/api/v1/me']);
  });
});

test('a Python client is generated from the whole document without a warning, and runs a task', async () => {
  expect(await longhaul.example('python-client/run.sh', env)).toBe(
    'completed: Hello from Python\nThe newest task with the tag: echo Hello from Python\n',
  );
});
