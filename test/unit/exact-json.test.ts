import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTaskRequest } from '../../src/contract/api/request.js';
import { hashRequest } from '../../src/features/submission/hashes.js';
import { ExactNumber, parseExact, stringifyExact } from '../../src/lib/exact-json.js';

const SEEDED = { seed: 1, numRuns: 300 };
const numberText = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,24})?([eE][+-]?\d{1,3})?$/);

test('every number is written as it was read, and strings stay strings', () => {
  fc.assert(
    fc.property(numberText, numberText, fc.string(), (first, second, words) => {
      const text = `{"a":[${first},{"b":${second}}],"c":${JSON.stringify(`${words}\\"${first}`)}}`;
      expect(stringifyExact(parseExact(text))).toBe(text);
      expect(JSON.stringify(parseExact(text))).toBe(JSON.stringify(JSON.parse(text)));
    }),
    SEEDED,
  );
});

test("JSON that JavaScript wrote reads and writes as with JavaScript's own functions", () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      const text = JSON.stringify(value, null, 2);
      expect(parseExact(text)).toEqual(JSON.parse(text));
      expect(stringifyExact(value, null, 2)).toBe(text);
    }),
    SEEDED,
  );
});

test("a Temporal client's payload may nest deeper than the stack, or have a field named __proto__", () => {
  let value = parseExact(`${'['.repeat(50_000)}1.0${']'.repeat(50_000)}`);
  while (Array.isArray(value)) [value] = value;
  expect(value).toEqual(new ExactNumber('1.0'));
  expect(stringifyExact(parseExact('{"__proto__":1.0,"a":2.0,"a":"2.0"}'))).toBe('{"__proto__":1.0,"a":"2.0"}');
});

test('a bigint is written as a number, and an ExactNumber holds nothing else', () => {
  expect(stringifyExact({ id: 1234567890123456789n, at: new Date(0) })).toBe(
    '{"id":1234567890123456789,"at":"1970-01-01T00:00:00.000Z"}',
  );
  expect(() => new ExactNumber('1,"admin":true')).toThrow('not a JSON number');
});

const request = (fields) => parseTaskRequest(parseExact(`{"agent":"shell",${fields}}`));

test('a request keeps exact numbers only where it takes any JSON', () => {
  const parsed = request('"timeout_seconds":60.0,"resources":{"cpu":0.50},"metadata":{"v":[3.10]}');
  expect(parsed).toMatchObject({ timeout_seconds: 60, resources: { cpu: '0.5' } });
  expect(stringifyExact(parsed.metadata)).toBe('{"v":[3.10]}');
  expect(() => request('"metadata":1.0')).toThrow('Invalid task request');
});

test('requests that differ in the last digit of a long id are no duplicates, and 1.0 hashes as it did in 0.1', () => {
  const hashOf = (number) => hashRequest(request(`"metadata":{"id":${number}}`));
  expect(hashOf('1234567890123456789')).not.toBe(hashOf('1234567890123456788'));
  expect(hashOf('1.0')).toBe(hashOf('1'));
  expect(hashOf('1e3')).toBe(hashOf('1000'));
});
