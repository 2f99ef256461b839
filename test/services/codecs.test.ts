import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { loadCodecs } from '../../src/platform/temporal/codec.js';
import { runProgram } from '../support/longhaul-process.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';
import { failureOf } from '../support/workflow-failure.js';
import { payloadCodecs } from './encrypting-codec.mjs';

const MODULE = fileURLToPath(new URL('encrypting-codec.mjs', import.meta.url));
const SECRET = 'private-output';
const request = { agent: 'shell', instructions: `echo ${SECRET}` };

async function start(options) {
  const longhaul = await startProduction(sharedServers(), options);
  onTestFinished(() => longhaul.stop());
  const { connection } = longhaul.temporal;
  const caller = new Client({ connection, namespace: longhaul.temporalNamespace, dataConverter: { payloadCodecs } });
  const startEncrypted = (input, options = {}) =>
    caller.workflow.start('runTask', { taskQueue: 'longhaul', workflowId: randomUUID(), args: [input], ...options });
  return Object.assign(longhaul, { startEncrypted });
}

async function startCodecServer() {
  const mapBytes = ({ metadata, data = '' }, change) => ({
    metadata: Object.fromEntries(Object.entries(metadata).map(([key, value]) => [key, change(value)])),
    data: change(data),
  });
  const server = await startLoopbackServer(async ({ url, headers, body }) => {
    if (headers.authorization !== 'Bearer codec-key') return 401;
    const given = JSON.parse(body).payloads.map((payload) => mapBytes(payload, (text) => Buffer.from(text, 'base64')));
    const changed = await payloadCodecs[0][url.slice(1)](given);
    const payloads = changed.map((payload) => mapBytes(payload, (bytes) => Buffer.from(bytes).toString('base64')));
    return [200, { 'content-type': 'application/json' }, JSON.stringify({ payloads })];
  });
  onTestFinished(() => server.stop());
  return server;
}

async function historyText(longhaul, workflowId) {
  const { events } = await longhaul.temporal.workflow.getHandle(workflowId).fetchHistory();
  return Buffer.concat(events.map((event) => event.constructor.encode(event).finish())).toString();
}

test("with a codec module, a caller's tasks run and can be cancelled, and history holds nothing readable", async () => {
  const longhaul = await start({ env: { LONGHAUL_CODEC_MODULE: MODULE } });
  const direct = await longhaul.startEncrypted(request);
  expect(await direct.result()).toMatchObject({ status: 'completed', result_text: `${SECRET}\n` });

  const task_id = randomUUID();
  const cancelled = await longhaul.startEncrypted({ task_id, command: ['sleep', '600'], metadata: { note: SECRET } });
  await longhaul.until(task_id, { status: 'running' });
  await cancelled.cancel();
  expect((await failureOf(cancelled)).details).toMatchObject([{ task_id, reason: 'user_cancelled' }]);

  const throughApi = await longhaul.run(request);
  expect(throughApi.status).toBe('completed');
  for (const workflowId of [direct.workflowId, cancelled.workflowId, throughApi.workflow_id]) {
    const text = await historyText(longhaul, workflowId);
    expect(text).toContain('binary/encrypted');
    expect(text).not.toMatch(new RegExp(`${SECRET}|"status":`));
  }
});

test("with a codec server, Temporal's CLI and Longhaul understand each other", async () => {
  const server = await startCodecServer();
  const env = { TEMPORAL_CODEC_ENDPOINT: server.url, TEMPORAL_CODEC_AUTH: 'Bearer codec-key' };
  const longhaul = await start({ env });
  const { stdout, stderr } = await runProgram(await findTemporalCli(), [
    ...'workflow execute --type runTask --task-queue longhaul --workflow-id by-cli --output json'.split(' '),
    `--address=${longhaul.temporalAddress}`,
    `--namespace=${longhaul.temporalNamespace}`,
    `--codec-endpoint=${server.url}`,
    `--codec-auth=${env.TEMPORAL_CODEC_AUTH}`,
    `--input=${JSON.stringify(request)}`,
  ]);
  expect(JSON.parse(stdout).result, stderr).toMatchObject({ status: 'completed', result_text: `${SECRET}\n` });
  expect(await historyText(longhaul, 'by-cli')).not.toContain(SECRET);
  expect(new Set(server.requests.map(({ headers }) => headers['x-namespace']))).toEqual(
    new Set([longhaul.temporalNamespace]),
  );
});

test('a worker without the codec fails the task, and names the settings', async () => {
  const longhaul = await start({
    env: { LONGHAUL_CODEC_MODULE: MODULE },
    workerEnv: () => ({ LONGHAUL_CODEC_MODULE: '' }),
  });
  const words = expect.stringMatching(/'binary\/encrypted'.*LONGHAUL_CODEC_MODULE or TEMPORAL_CODEC_ENDPOINT/);
  const handle = await longhaul.startEncrypted(request, { memo: { team: 'a' } });
  expect(await failureOf(handle)).toMatchObject({ type: 'invalid_task', message: words });
  expect(await longhaul.run(request)).toMatchObject({ reason: 'config_error', error: words, attempt: 0 });
});

test('a codec that cannot be used is named, with its setting', async () => {
  await expect(loadCodecs({ module: '/no/codec.mjs' }, 'n')).rejects.toThrow('LONGHAUL_CODEC_MODULE: cannot load');
  const notACodec = fileURLToPath(new URL('../support/eventually.ts', import.meta.url));
  await expect(loadCodecs({ module: notACodec }, 'n')).rejects.toThrow("must export, as 'payloadCodecs' or by default");

  const payloads = [{ metadata: {}, data: Buffer.from('1') }];
  const [unauthorised] = await loadCodecs({ endpoint: (await startCodecServer()).url }, 'n');
  await expect(unauthorised.encode(payloads)).rejects.toThrow(/answered 401.*TEMPORAL_CODEC_AUTH/);
  const other = await startLoopbackServer(() => [200, {}, '{"payloads":[]}']);
  onTestFinished(() => other.stop());
  const [lossy] = await loadCodecs({ endpoint: other.url }, 'n');
  await expect(lossy.decode(payloads)).rejects.toThrow('one payload for each');
});
