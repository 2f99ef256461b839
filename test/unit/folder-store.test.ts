import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, test } from 'vitest';
import { Keyring } from '../../src/platform/config/keyring.js';
import { FolderStore, isValidObjectUrl } from '../../src/platform/storage/folder.js';
import { tempFolder } from '../support/longhaul-process.js';
import { storeSuite } from '../support/store-suite.js';

const folder = tempFolder();
const keyring = new Keyring(['test-secret-key']);
const store = new FolderStore(join(folder, 'objects'), 'http://127.0.0.1:8420', keyring);
afterAll(() => rmSync(folder, { recursive: true }));

storeSuite(
  () => store,
  async (url) => {
    const { key, expires, signature } = Object.fromEntries(new URL(url).searchParams);
    return isValidObjectUrl(keyring, key, expires, signature) ? buffer((await store.get(key)).stream) : undefined;
  },
);

test.each(['../outside', 'a/../../outside', '../objects-2/a', join(folder, 'outside'), ''])(
  "refuses the key '%s', which is not inside its folder",
  async (key) => {
    await expect(store.put(key, Buffer.from('content'))).rejects.toThrow('leads out of the store');
    await expect(store.get(key)).rejects.toThrow('leads out of the store');
    await expect(store.removeAll(key)).rejects.toThrow('leads out of the store');
  },
);

test('a put that fails leaves no temporary file', async () => {
  mkdirSync(join(folder, 'objects/blocked/object'), { recursive: true });
  await expect(store.put('blocked/object', Buffer.from('content'))).rejects.toThrow('EISDIR');
  expect(readdirSync(join(folder, 'objects/blocked'))).toEqual(['object']);
});
