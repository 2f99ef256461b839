import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exactNumber, stringifyExact } from '../../src/lib/exact-json.js';
import { parseYaml, stringifyYaml } from '../../src/lib/exact-yaml.js';
import { diffAsYaml } from '../../src/lib/yaml-diff.js';

const asJson = (yaml) => stringifyExact(parseYaml(yaml, ['content'])[0]);

test.for(['3.10', '1234567890123456789', '1e3', '1.0', '-0', '1E400', '0.1234567890123456789', '7'])(
  'the number %s keeps its digits',
  (number) => {
    expect(asJson(`content: ${number}`)).toBe(`{"content":${number}}`);
    expect(asJson(`{"a": [${number}]}`)).toBe(`{"a":[${number}]}`);
    expect(stringifyYaml({ a: exactNumber(number) })).toBe(`a: ${number}\n`);
  },
);

test.for([
  '0x1F',
  '007',
  '010',
  '0o17',
  '+4930123',
  '.5',
  '1.',
  '.inf',
  '.nan',
  '2026-01-31',
  'no',
  'on',
  '1:30',
  '1_000',
])('%s in a free-form field is kept as text', (text) => {
  for (const start of ['', '%YAML 1.1\n---\n'])
    expect(asJson(`${start}content: { a: [${text}] }`)).toBe(`{"content":{"a":["${text}"]}}`);
});

test('a field that wants a number takes each way to write one', () => {
  expect(asJson('[.5, +2, 0x1F, .inf, 01234567890123456789]')).toBe('[0.5,2,31,".inf","01234567890123456789"]');
});

test('keys are kept as typed, and merges work', () => {
  expect(asJson('a: &a { 3.10: x, 007: y, null: z, True: w }\nb: { <<: *a, "<<": 1 }')).toBe(
    '{"a":{"3.10":"x","007":"y","null":"z","True":"w"},"b":{"3.10":"x","007":"y","null":"z","True":"w","<<":1}}',
  );
});

test.for(['a: !!binary AAEC', 'a: !!timestamp 2026-01-31', 'a: !!set { b }', '[a]: b'])('%s is refused', (yaml) => {
  expect(() => asJson(yaml)).toThrow(/at line 1/);
});

test('what is written reads back the same, and holds nothing that a terminal obeys', () => {
  const piece = fc.constantFrom(
    ...' \n\t\r#:-"\'|>a0.\\\0\x1b\x85\x9b\u00A0\u202E\u2028\uFEFF'.split(''),
    '<<',
    '---',
    '...',
    'no',
  );
  const text = fc.string({ unit: piece });
  const value = fc.oneof(text, fc.jsonValue({ stringUnit: piece }), fc.array(text));
  fc.assert(
    fc.property(fc.dictionary(text, value), (content) => {
      const json = JSON.stringify({ content });
      const yaml = stringifyYaml(JSON.parse(json));
      expect(asJson(yaml)).toBe(json);
      expect(yaml).not.toMatch(/[^\P{Cc}\n\t]|\p{Bidi_Control}/u);
    }),
    { numRuns: 300 },
  );
});

test('a diff shows the changed lines, unless they are too many', () => {
  const diff = (before, after) => diffAsYaml({ name: 'old', value: before }, { name: 'new', value: after });
  const lines = (start) => Array.from({ length: 2000 }, (_, index) => start + index);
  expect(diff({ a: 3.1 }, { a: exactNumber('3.10') })).toBe('--- old\n+++ new\n@@ -1,1 +1,1 @@\n-a: 3.1\n+a: 3.10\n');
  expect(diff({ a: 1 }, { a: 1 })).toBe('');
  expect(diff(undefined, lines(0))).toContain('\n+- 1999\n');
  expect(diff(lines(0), lines(5000))).toContain('too large to show');
});
