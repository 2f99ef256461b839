import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { Longhaul } from '../../src/client/index.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { startNginx } from '../support/servers/nginx.js';
import { sharedServers } from '../support/shared-servers.js';

/** The directive that ingress-nginx writes for each annotation. */
const DIRECTIVES = {
  'nginx.ingress.kubernetes.io/proxy-body-size': 'client_max_body_size',
  'nginx.ingress.kubernetes.io/proxy-request-buffering': 'proxy_request_buffering',
  'nginx.ingress.kubernetes.io/proxy-read-timeout': 'proxy_read_timeout',
};
const TWO_MIB = 'x'.repeat(2 * 1024 * 1024);
const LARGE_TASK = { agent: 'shell', instructions: `echo through; sleep 600\n#${TWO_MIB}` };

let longhaul, folder, file;
beforeAll(async () => {
  longhaul = await startProduction(sharedServers(), { workers: 1 });
  folder = tempFolder();
  file = join(folder, 'large.txt');
  writeFileSync(file, TWO_MIB);
});
afterAll(() => Promise.all([longhaul?.stop(), removeFolder(folder)]));

async function clientBehindNginx(directives) {
  const nginx = await startNginx(longhaul.url, directives);
  onTestFinished(() => nginx.stop());
  return new Longhaul({ url: nginx.url, apiKey: longhaul.apiKey });
}

test("with the chart's annotations, a 2 MiB task and a 2 MiB file pass nginx, and the log streams back", async () => {
  const { annotations } = parse(readFileSync(packageFile('helm/values.yaml'), 'utf8')).ingress;
  const client = await clientBehindNginx(
    Object.entries(annotations).map(([name, value]) => `${DIRECTIVES[name]} ${String(value)};`),
  );
  await client.upload(file);
  const { task_id } = await client.submit(LARGE_TASK);
  for await (const bytes of client.streamLogs(task_id, { follow: true }))
    if (Buffer.from(bytes).includes('through')) break;
  expect(await client.get(task_id)).toMatchObject({ status: 'running' });
  await client.cancel(task_id);
});

test("without them, the error says that a proxy's limit must be raised", async () => {
  const client = await clientBehindNginx([]);
  const refusal = { status: 413, code: 'too_large', message: expect.stringMatching(/A proxy .*proxy-body-size/) };
  await expect(client.submit(LARGE_TASK)).rejects.toMatchObject(refusal);
  await expect(client.upload(file)).rejects.toMatchObject(refusal);
});
