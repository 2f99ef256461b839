import { expect, test } from 'vitest';
import { PermanentError } from '../../src/runner/api/http.js';
import { withRetries, withRetriesFor } from '../../src/runner/api/retry.js';

const never = new AbortController().signal;

/** Work that throws these errors in turn, and then succeeds. */
const failingWith =
  (...errors) =>
  async () => {
    if (errors.length > 0) throw errors.shift();
    return 'done';
  };

test('any error but a permanent one is retried, and only the first is announced', async () => {
  const announced = [];
  const work = failingWith(new Error('HTTP 503'), new TypeError('null has no plan'), new SyntaxError('not JSON'));
  expect(await withRetries(work, never, (message) => announced.push(message))).toBe('done');
  expect(announced).toEqual(['HTTP 503']);
});

test('a permanent error is thrown as it is', async () => {
  const error = new PermanentError('HTTP 404', 404);
  await expect(withRetries(failingWith(error), never)).rejects.toBe(error);
  await expect(withRetriesFor(60_000, failingWith(error))).rejects.toBe(error);
});

test('an abort between two tries ends the retries', async () => {
  const stop = new AbortController();
  const work = failingWith(new Error('HTTP 503'));
  await expect(withRetries(work, stop.signal, () => stop.abort())).rejects.toThrow('aborted');
});

test('retries for a limited time end with the last error', async () => {
  await expect(withRetriesFor(200, () => Promise.reject(new Error('HTTP 503')))).rejects.toThrow('HTTP 503');
});
