import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const BINARY = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** Returns the response's body, and throws unless the request succeeded. */
export async function call(longhaul, method, path, body = undefined) {
  const answer = await longhaul.http(method, `/api/v1${path}`, body);
  if (answer.status >= 300) throw new Error(`${method} ${path}: ${answer.status} ${answer.text}`);
  return answer.body;
}

export async function storeUploads(longhaul) {
  const upload = (name, content) => {
    writeFileSync(join(longhaul.dataDir, name), content);
    return longhaul.client.upload(join(longhaul.dataDir, name));
  };
  return {
    text: await upload('input.txt', 'uploaded\n'),
    binary: await upload('bytes.bin', BINARY),
    reference: await upload('manual.txt', 'reference\n'),
    prepared: await call(longhaul, 'POST', '/uploads/prepare', { file_name: 'late.txt' }),
  };
}

/** An entry of every kind. The secret, the skill and the agent `equipped` have two versions. */
export async function storeRegistries(longhaul, referenceFileId) {
  const equipped = {
    type: 'shell',
    tier: 'cached',
    skills: ['greeting'],
    configs: ['limits'],
    secrets: ['deploy-key'],
    reference_file_ids: [referenceFileId],
  };
  const entries = [
    ['secrets', 'deploy-key', { value: 'first-value' }],
    ['secrets', 'deploy-key', { value: 'second-value' }],
    ['secrets', 'cache-password', { value: 'open-sesame' }],
    ['secrets', 'in-cluster', { secret_key_ref: { name: 'team', key: 'token' } }],
    ['skills', 'greeting', { instructions: 'Say hello.' }],
    ['skills', 'greeting', { instructions: 'Say good day.', description: 'Greets' }],
    ['configs', 'limits', { content: { retries: 3 } }],
    ['service_types', 'cache', { required_env: ['CACHE_NAME'] }],
    ['services', 'cache', { env: { CACHE_NAME: 'main' }, secret_env: { CACHE_PASSWORD: 'cache-password' } }],
    ['tiers', 'cached', { services: ['cache'] }],
    ['agents', 'equipped', { ...equipped, env: { EDITION: 'one' } }],
    ['agents', 'equipped', { ...equipped, env: { EDITION: 'two' } }],
    ['agents', 'single', { type: 'shell', max_concurrent: 1 }],
    ['agents', 'meshed', { type: 'shell', tier: 'mesh' }],
    ['agents', 'announced', { command: ['true'] }],
  ];
  for (const [kind, slug, body] of entries) await longhaul.put(kind, slug, body);
}

export async function storeKeys(longhaul) {
  const create = async (name, role) => (await call(longhaul, 'POST', '/keys', { name, role })).key;
  const keys = {
    reader: await create('reader', 'read'),
    ci: await create('ci', 'submit'),
    revoked: await create('gone', 'admin'),
  };
  await call(longhaul, 'DELETE', '/keys/gone');
  return keys;
}
