import { expect, test } from 'vitest';
import { diffAsYaml } from '../../src/lib/yaml-diff.js';

const diffOf = (before, after) => diffAsYaml({ name: 'old', value: before }, { name: 'new', value: after });

test('a value with too many parts is not compared line by line', () => {
  const list = (length, last) => [...Array.from({ length }, () => 0), last];
  expect(diffOf(list(10, 'a'), list(10, 'b'))).toContain('-- a\n+- b');
  expect(diffOf(list(20_000, 'a'), list(20_000, 'b'))).toContain('too large to show');
  expect(diffOf(list(20_000, 'a'), list(20_000, 'a'))).toBe('');
});
