import fc from 'fast-check';
import { expect, test } from 'vitest';
import { masked } from '../../src/features/logs/masked.js';
import { Masker } from '../../src/lib/masking.js';

const word = (minLength, maxLength) => fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\0'), minLength, maxLength });

test('output gives the same bytes however it is cut into writes, and holds no secret', () => {
  const property = fc.property(
    fc.array(word(4, 7), { maxLength: 3 }),
    word(0, 60),
    fc.array(fc.nat(120)),
    (secrets, text, cuts) => {
      const masker = new Masker(secrets);
      const bytes = Buffer.from(text);
      const mask = masker.stream();
      const edges = [0, ...cuts.toSorted((a, b) => a - b), Infinity];
      const parts = edges.slice(1).map((end, index) => mask(bytes.subarray(edges[index], end)));
      const output = Buffer.concat([...parts, mask()]);
      expect(output.toString()).toBe(masker.text(text));
      expect(output.length).toBe(bytes.length);
      for (const secret of secrets) expect(output.includes(secret)).toBe(false);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 2000 });
});

test('exactly the bytes that a plain search finds are masked', () => {
  const property = fc.property(fc.array(word(4, 9), { maxLength: 6 }), word(0, 80), (secrets, noise) => {
    const text = noise.replaceAll('\0', (_, index) => secrets[index % secrets.length] ?? '');
    const bytes = Buffer.from(text);
    const expected = Buffer.from(bytes);
    for (const secret of secrets)
      for (let at = bytes.indexOf(secret); at >= 0; at = bytes.indexOf(secret, at + 1))
        expected.fill('*', at, at + Buffer.byteLength(secret));
    expect(new Masker(secrets).text(text)).toBe(expected.toString());
  });
  fc.assert(property, { seed: 8, numRuns: 1000 });
});

test('long, repetitive or many secrets are found in one pass', () => {
  const [run, text] = ['a'.repeat(60_000), 'a'.repeat(2 ** 21)];
  const nearMisses = [`${run}b${run}`, ...Array.from({ length: 1000 }, (_, index) => `aaaa${index}aaaa`)];
  expect(new Masker(nearMisses).text(text) === text).toBe(true);
  expect(new Masker([run]).text(text) === '*'.repeat(text.length)).toBe(true);
});

test('only what may be the start of a secret is held back', () => {
  const mask = new Masker(['swordfish']).stream();
  expect(['a sword', 'play ', 'sword', 'fish!'].map((part) => mask(Buffer.from(part)).toString())).toEqual([
    'a ',
    'swordplay ',
    '',
    '*********!',
  ]);
});

test('a secret is found as JSON writes it, and without the line ending that it was stored with', () => {
  const masker = new Masker(['a"b\\c\n', 'abc']);
  expect(masker.json({ 'a"b\\c': ['x a"b\\c', JSON.stringify('a"b\\c'), 'abc', 7] })).toEqual({
    '*****': ['x *****', '"*******"', 'abc', 7],
  });
});

test("a log's pieces keep their offsets, across a gap too", async () => {
  async function* pieces() {
    for (const [offset, text] of [
      [0, 'a swo'],
      [5, 'rdfish swo'],
      [100, 'the end'],
    ])
      yield { offset, bytes: Buffer.from(text) };
  }
  const seen = [];
  for await (const { offset, bytes } of masked(pieces(), new Masker(['swordfish'])))
    seen.push([offset, bytes.toString()]);
  expect(seen).toEqual([
    [0, 'a '],
    [2, '********* '],
    [12, 'swo'],
    [100, 'the end'],
  ]);
});
