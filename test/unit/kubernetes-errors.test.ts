import { expect, test } from 'vitest';
import { ClusterError, isUnusableVersion, launchError } from '../../src/platform/runtimes/kubernetes/errors.js';
import { QuotaExceeded } from '../../src/platform/runtimes/runtime.js';

test.for([
  [403, 'pods "a" is forbidden: exceeded quota: one, requested: pods=1', true],
  [403, 'pods "a" is forbidden: status unknown for quota: one', false],
  [409, 'Operation cannot be fulfilled on resourcequotas "one": the object has been modified', false],
])('%d, %s: the launch waits, and warm pools give way: %s', ([status, message, needsRoom]) => {
  const error = launchError(new ClusterError(status, { message }));
  expect([error.type, error instanceof QuotaExceeded]).toEqual(['QuotaFullError', needsRoom]);
});

test.for([
  [410, { reason: 'Expired' }, true],
  [504, { reason: 'Timeout', details: { causes: [{ reason: 'ResourceVersionTooLarge' }] } }, true],
  [504, { reason: 'Timeout' }, false],
])('%d, %j: the watch lists the pods again: %s', ([status, body, listsAgain]) => {
  expect(isUnusableVersion(new ClusterError(status, JSON.stringify(body)))).toBe(listsAgain);
});
