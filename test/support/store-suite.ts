import { randomBytes, randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually } from './eventually.js';

const ODD_NAMES = [
  'a b',
  'a+b',
  'a%2Fb',
  'a?b=c&d#e',
  `it's "quoted" <&>`,
  'ünï-日本語-🚚',
  '007',
  'a..b',
  '~!*()$,;:@',
];

async function* inPieces(bytes) {
  for (let at = 0; at < bytes.length; at += 700_001) yield bytes.subarray(at, at + 700_001);
}

/** What every object store must do. `download` gives a signed URL's bytes, or undefined if the URL is refused. */
export function storeSuite(getStore, download) {
  const put = (key, content) => getStore().put(key, Buffer.from(content), 'application/octet-stream');
  const read = async (key) => {
    const object = await getStore().get(key);
    return object && (await buffer(object.stream)).toString();
  };

  test.each([0, 1, 3_000_000])('returns the %i bytes that were put, and their size', async (size) => {
    const [key, bytes] = [`${randomUUID()}/object`, randomBytes(size)];
    await put(key, bytes);
    const object = await getStore().get(key);
    expect(object.size).toBe(size);
    expect((await buffer(object.stream)).equals(bytes)).toBe(true);
  });

  test('lists the keys under a prefix, at any depth, and none beside it', async () => {
    const top = randomUUID();
    for (const key of ['a/1', 'a/b/2', 'ab/3']) await put(`${top}/${key}`, 'x');
    const list = async (prefix) => {
      const keys = [];
      for await (const key of getStore().list(`${top}/${prefix}`)) keys.push(key.slice(top.length + 1));
      return keys.sort();
    };
    expect([await list('a/'), await list('none/')]).toEqual([['a/1', 'a/b/2'], []]);
  });

  test.each([0, 1000, 8 * 2 ** 20, 17_000_000])('takes a stream of %i bytes', async (size) => {
    const [key, bytes] = [`${randomUUID()}/object`, randomBytes(size)];
    await getStore().putStream(key, inPieces(bytes));
    expect((await buffer((await getStore().get(key)).stream)).equals(bytes)).toBe(true);
  });

  test('makes no object of a stream that breaks off, and throws its error', async () => {
    const key = `${randomUUID()}/object`;
    async function* broken() {
      yield* inPieces(randomBytes(9_000_000));
      throw new Error('The sender left.');
    }
    await expect(getStore().putStream(key, broken())).rejects.toThrow(/^The sender left\.$/);
    expect(await read(key)).toBeUndefined();
  });

  test('a later put replaces the object, and puts at once leave one of them whole', async () => {
    const key = `${randomUUID()}/object`;
    await put(key, 'old');
    const contents = ['a', 'b', 'c', 'd'].map((letter) => letter.repeat(100_000));
    await Promise.all(contents.map((content) => put(key, content)));
    expect(contents.includes(await read(key))).toBe(true);
  });

  test('has no object at an unknown key, at a prefix, or below an object', async () => {
    const prefix = randomUUID();
    await put(`${prefix}/folder/object`, 'content');
    for (const key of ['missing', 'folder', 'folder/object/below', 'x'.repeat(300)])
      expect(await read(`${prefix}/${key}`), key).toBeUndefined();
  });

  test.each(ODD_NAMES)('stores, signs and removes the key %s', async (name) => {
    const prefix = `${randomUUID()}/${name}/`;
    await put(prefix + name, name);
    expect(await read(prefix + name)).toBe(name);
    expect((await download(await getStore().signedUrl(prefix + name, 600)))?.toString()).toBe(name);
    await getStore().removeAll(prefix);
    expect(await read(prefix + name)).toBeUndefined();
  });

  test('removeAll takes all under its prefix and nothing beside it, and can be repeated', async () => {
    const root = randomUUID();
    const keys = ['task/1', 'task/deep/er/2', 'task-2/3', 'task.log'].map((key) => `${root}/${key}`);
    for (const key of keys) await put(key, 'content');
    await getStore().removeAll(`${root}/task/`);
    await getStore().removeAll(`${root}/task/`);
    await getStore().removeAll(`${root}/task.log/`);
    expect(await Promise.all(keys.map(read))).toEqual([undefined, undefined, 'content', 'content']);
  });

  test('a signed URL gives its own object and no other', async () => {
    const root = randomUUID();
    await Promise.all([put(`${root}/mine`, 'mine'), put(`${root}/yours`, 'yours')]);
    const url = await getStore().signedUrl(`${root}/mine`, 600);
    expect((await download(url))?.toString()).toBe('mine');
    expect(await download(url.replace('mine', 'yours'))).toBeUndefined();
  });

  test('a signed URL expires, and its holder cannot extend it', async () => {
    const key = `${randomUUID()}/object`;
    await put(key, 'content');
    const [brief, lasting] = await Promise.all([1, 600].map((seconds) => getStore().signedUrl(key, seconds)));
    await eventually(async () => expect(await download(brief)).toBeUndefined(), { interval: 250 });
    expect(await download(brief.replace(/expires=/i, '$&99'))).toBeUndefined();
    expect((await download(lasting))?.toString()).toBe('content');
  });

  test('passes its own health check', async () => {
    await expect(getStore().check()).resolves.toBeUndefined();
  });
}
